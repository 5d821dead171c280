/* A reply while it is put together. */
#pragma once

#include <microhttpd.h>

#include "core/base/buffer.h"
#include "core/base/status.h"

#define MEDIA_JSON "application/json"
#define MEDIA_BYTES "application/octet-stream"

struct reply {
    unsigned status;           /* 0: 200 */
    const char *media_type;    /* NULL: JSON */
    const char *cache_control; /* NULL: no-store; "": among the headers */
    struct buffer body;
    struct bytes constant_body; /* instead of `body`, for what is built into the program */
    struct buffer headers;      /* name, NUL, value, NUL, ... */
};

/* The value must not hold a caller's text. */
void reply_add_header(struct reply *reply, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

bool reply_failed(const struct reply *reply); /* for want of memory */

/* Before a reply waits for its client: leaves it holding no more than its length. */
void reply_trim(struct reply *reply);
void reply_clear(struct reply *reply);

/* The reply must last until the request has ended. */
enum MHD_Result reply_send(const struct reply *reply, struct MHD_Connection *connection, bool last);

unsigned http_status_of(enum status status);
