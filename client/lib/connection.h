/* One kept-alive connection to the daemon, for one thread at a time. */
#pragma once

#include <jansson.h>

#include "client/lib/settings.h"
#include "core/base/buffer.h"

#define KEY_NAME_MAX 128

struct connection;

struct request {
    const char *method;
    const char *collection; /* the path is /v1/COLLECTION[/NAME][/ACTION] */
    const char *name;
    const char *action;
    json_t *query;        /* strings, integers, booleans and lists of strings */
    const json_t *json;   /* the body, or else `body` is */
    struct bytes body;    /* JSON text, unless `is_raw` */
    bool is_raw;          /* sent as application/octet-stream */
    bool wants_file;      /* the reply need not be JSON */
    bool is_change;       /* doing it twice differs from doing it once */
    bool once;            /* the caller has its own answer to a busy daemon */
    const char *password; /* of a key file */
    const char *expects;  /* a member without which the reply is not the daemon's */
};

struct reply {
    long http_status; /* 0 if none came */
    struct buffer body;
    json_t *json;
};

/* Before the first connection_new. Not safe to call from two threads at once. */
MUST_CHECK enum status connections_init(struct problem *problem);

/* Does not connect yet. `on_retry` may be NULL. */
struct connection *connection_new(void (*on_retry)(const char *reason, unsigned milliseconds));
void connection_free(struct connection *connection);

/*
 * ST_OK for a 2xx reply. A refusal gives the daemon's own status and detail, and no answer gives
 * ST_SYSTEM. Tries again where that is safe. Free the reply in every case.
 */
MUST_CHECK enum status connection_send(struct connection *connection,
                                       const struct settings *settings,
                                       const struct request *request, struct reply *reply,
                                       struct problem *problem);

void reply_free(struct reply *reply);
