/* What surrounds every Transit reply: its id, its warnings, or its errors. */
#pragma once

#include "daemon/http/exchange.h"

/* The exchange's state. */
struct envelope {
    struct buffer warnings; /* the elements of a JSON array */

    /* Signing: kept from the body, which is gone when the reply is made. */
    bool jws;
    json_t *references; /* one for each item up to the last that has one; may be NULL */
};

/* Gives the request its id. The audit log gets it too, unless a proxy has named the request. */
void envelope_name(struct exchange *exchange);

/* Sets the exchange's state. */
MUST_CHECK enum status envelope_begin(struct exchange *exchange);

void envelope_warn(struct exchange *exchange, const char *text);

/* Warns of members that are not in `known`, which ends with NULL, or that the path overrides. */
void envelope_survey(struct exchange *exchange, const struct members *members,
                     const char *const known[]);

/* Between these two, emit the members of `data` into the buffer that the first returns. */
struct buffer *envelope_open(struct exchange *exchange);
void envelope_close(struct exchange *exchange);

/* A problem's detail, with Transit's names for the policy members. */
void envelope_emit_error(struct buffer *out, const char *name, const char *detail);

void envelope_refuse(struct exchange *exchange);
