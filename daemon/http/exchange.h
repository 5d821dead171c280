/* One request and its reply, as a route's handler sees them. One thread has it at a time. */
#pragma once

#include "daemon/http/reply.h"
#include "daemon/http/route.h"
#include "daemon/http/uri.h"
#include "daemon/service/signing.h"

#define BODY_MAX ((size_t)16 << 20)

struct exchange {
    struct call call;
    struct MHD_Connection *connection;
    const struct dialect *dialect;
    const struct route *route;
    struct path_parts path;
    json_t *query; /* NULL if there is none */

    enum body_kind body_kind;
    uint64_t body_len; /* so far */
    struct buffer body;
    json_t *json;
    struct hash_state body_hash;
    struct mu_stream *body_mu; /* if not NULL, a hashed body goes here as well */
    struct secret *key_file;
    struct secret *password; /* from X-Key-Password; NULL if there is none */

    /* A handler that sets these has its signing run, and then `resume` called to make the reply. */
    struct signing *signing;
    handler *resume;

    /* For a dialect that names its requests. Unlike what follows, it outlasts a handler's first
     * try. */
    char own_id[sizeof "00000000-0000-4000-8000-000000000000"];

    /* The dialect's own, from one step to the next. */
    bool is_batch;
    void *state;
    void (*free_state)(void *state);

    struct reply reply;
    bool refused;
    bool postponed;        /* the handler missed something that another node may have made */
    bool framing_in_doubt; /* so nothing more may be read from the connection */
};

/* The header's value without surrounding blanks; data is NULL if there is none. */
struct bytes exchange_header(const struct exchange *exchange, const char *name);

/* Whether the header's first media type is this one. */
bool exchange_header_is(const struct exchange *exchange, const char *name, const char *media_type);

/* From "Authorization: Bearer". */
struct bytes exchange_bearer_token(const struct exchange *exchange);

struct members exchange_members(struct exchange *exchange); /* of the JSON body */
struct members exchange_query(struct exchange *exchange);

/* Routes, authenticates and gets ready for the body. */
MUST_CHECK enum status exchange_begin(struct exchange *exchange,
                                      const struct dialect *const dialects[], const char *method,
                                      const char *path);

/*
 * Decodes the body, runs the handler, refuses if either fails, and frees the body. Or it sets
 * `postponed`, and must be called again after call_await_others.
 */
void exchange_handle(struct exchange *exchange);

/* Replaces the reply by the dialect's account of call.problem, and adds the audit line. */
void exchange_refuse(struct exchange *exchange);

void exchange_end(struct exchange *exchange);
