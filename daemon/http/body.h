/* Taking in a request's body, within its kind's limit and the memory budget. */
#pragma once

#include "daemon/http/exchange.h"

/* The Content-Length; 0 if there is none, and BODY_CHUNKED for a chunked body. */
#define BODY_CHUNKED UINT64_MAX
uint64_t body_declared_len(const struct exchange *exchange);

/* Without a stated length a body counts as empty (RFC 9112, 6.3), whatever follows the headers. */
MUST_CHECK enum status body_require_length(struct exchange *exchange);

MUST_CHECK enum status body_begin(struct exchange *exchange);
MUST_CHECK enum status body_add(struct exchange *exchange, struct bytes piece);

/* Parsing on this thread then counts against this request, so the same one must call body_free. */
MUST_CHECK enum status body_decode(struct exchange *exchange);
void body_free(struct exchange *exchange);

/* Wipes X-Key-Password in libmicrohttpd's buffer, once body_begin has had its chance to copy it. */
void body_wipe_password_header(const struct exchange *exchange);

/* Around a wait between two runs of a handler, in place of body_free and body_decode. */
void body_keep(struct exchange *exchange);
void body_take_up(struct exchange *exchange);
