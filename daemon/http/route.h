/* How a dialect of the API describes itself to the HTTP layer. */
#pragma once

#include "daemon/service/service.h"

struct exchange;

/* A failure is described in exchange->call.problem, and becomes the reply. */
typedef enum status handler(struct exchange *exchange);

enum body_kind {
    BODY_JSON,     /* an object, or nothing; parsed into exchange->json before the handler runs */
    BODY_TEXT,     /* the same limit and decoding, left unparsed in exchange->body */
    BODY_RAW,      /* bytes as they are, in exchange->body */
    BODY_HASHED,   /* of any size, into exchange->body_hash */
    BODY_KEY_FILE, /* in locked memory, in exchange->key_file */
};

struct route {
    const char *method;
    const char *pattern; /* for uri_match; follows the dialect's prefix */
    const char *event;   /* in the audit log */

    /*
     * The token needs one of these, or none is asked for if 0. The service layer checks again;
     * this only refuses before the body is read.
     */
    unsigned permissions;
    bool names_key; /* the first star in the pattern is a key's name */

    bool shows_keys; /* without a token: in a cluster it then waits for others' changes, as reads do
                      */

    enum lane_name lane;
    enum body_kind body;
    bool takes_members; /* if not, any member of a JSON body is refused */
    bool takes_query;   /* and likewise any query parameter */
    handler *begin;     /* optional: runs before the body arrives, and may change its kind */
    handler *handle;
};

struct dialect {
    const char *prefix;                /* the first dialect that matches serves; the last has "" */
    const struct route *const *tables; /* ends with NULL; each ends with a route without a method */

    /* The token that the request carries; data is NULL if none. */
    struct bytes (*find_token)(const struct exchange *exchange);

    /* Sets the reply for exchange->call.problem. */
    void (*refuse)(struct exchange *exchange);

    /* Optional: sees each request before it is routed, and may refuse it or change its method. */
    enum status (*screen)(struct exchange *exchange, const char **method, const char *path);

    /* Optional: whether a request that matches no route anywhere should get this one's refusal. */
    bool (*claims)(const struct exchange *exchange);

    /* Optional: whether a JSON body, which is not empty, stands for none. */
    bool (*means_no_members)(struct bytes body);

    handler *prepare;     /* optional: runs each time before a route's handler */
    bool ignores_unknown; /* as if every route had takes_members and takes_query */
};

/* Sets the exchange's dialect, always, and its route and path parts. Else 404 or 405. */
MUST_CHECK enum status route_find(struct exchange *exchange, const struct dialect *const dialects[],
                                  const char *method, const char *path);
