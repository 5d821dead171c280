#include "daemon/http/reply.h"

#include <stdarg.h>
#include <stdio.h>

/*
 * The memory budget counts a reply's length, but a buffer that has grown also has spare room, and
 * holes before it. A smaller reply is not counted; a larger one has a mapping of its own.
 */
#define TRIM_MIN ((size_t)4 << 10)
#define TRIM_MAX ((size_t)1 << 20)

void reply_add_header(struct reply *reply, const char *name, const char *format, ...)
{
    char value[512];
    va_list arguments;

    va_start(arguments, format);
    int len = vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    if (len <= 0 || (size_t)len >= sizeof value) {
        reply->headers.failed = true;
        return;
    }
    buffer_append(&reply->headers, name, strlen(name) + 1);
    buffer_append(&reply->headers, value, (size_t)len + 1);
}

bool reply_failed(const struct reply *reply)
{
    return reply->body.failed || reply->headers.failed;
}

void reply_trim(struct reply *reply)
{
    struct buffer *body = &reply->body;
    struct buffer exact = { 0 };

    if (body->failed || body->len <= TRIM_MIN || body->len >= TRIM_MAX ||
        body->capacity == body->len + 1)
        return;
    buffer_append(&exact, body->data, body->len);
    if (exact.failed)
        return;
    buffer_free(body);
    *body = exact;
}

void reply_clear(struct reply *reply)
{
    buffer_free(&reply->body);
    buffer_free(&reply->headers);
    *reply = (struct reply){ 0 };
}

static bool add(struct MHD_Response *response, const char *name, const char *value)
{
    return value[0] == '\0' || MHD_add_response_header(response, name, value) == MHD_YES;
}

static bool add_headers(struct MHD_Response *response, const struct reply *reply, bool last)
{
    const char *media_type = reply->media_type == NULL ? MEDIA_JSON : reply->media_type;

    for (size_t at = 0; at < reply->headers.len;) {
        const char *name = (const char *)reply->headers.data + at;
        const char *value = name + strlen(name) + 1;

        if (!add(response, name, value))
            return false;
        at += strlen(name) + strlen(value) + 2;
    }
    return add(response, "Content-Type", reply->status == MHD_HTTP_NO_CONTENT ? "" : media_type) &&
           add(response, "Cache-Control",
               reply->cache_control == NULL ? "no-store" : reply->cache_control) &&
           add(response, "X-Content-Type-Options", "nosniff") &&
           add(response, "Connection", last ? "close" : "");
}

enum MHD_Result reply_send(const struct reply *reply, struct MHD_Connection *connection, bool last)
{
    struct bytes body =
        reply->constant_body.data != NULL ? reply->constant_body : buffer_bytes(&reply->body);
    enum MHD_Result result = MHD_NO;

    if (reply_failed(reply))
        return MHD_NO;
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.len, (void *)body.data, MHD_RESPMEM_PERSISTENT);
    if (response == NULL)
        return MHD_NO;
    if (add_headers(response, reply, last))
        result = MHD_queue_response(connection, reply->status == 0 ? MHD_HTTP_OK : reply->status,
                                    response);
    MHD_destroy_response(response);
    return result;
}

unsigned http_status_of(enum status status)
{
    switch (status) {
    case ST_UNAUTHENTICATED:
        return MHD_HTTP_UNAUTHORIZED;
    case ST_FORBIDDEN:
    case ST_POLICY:
        return MHD_HTTP_FORBIDDEN;
    case ST_NOT_FOUND:
        return MHD_HTTP_NOT_FOUND;
    case ST_BAD_METHOD:
        return MHD_HTTP_METHOD_NOT_ALLOWED;
    case ST_NAME_TAKEN:
        return MHD_HTTP_CONFLICT;
    case ST_TOO_LARGE:
        return MHD_HTTP_CONTENT_TOO_LARGE;
    case ST_RATE_LIMITED:
        return MHD_HTTP_TOO_MANY_REQUESTS;
    default:
        /* The statuses are listed by whose fault they are. */
        if (status < ST_OVERLOADED)
            return MHD_HTTP_BAD_REQUEST;
        return status < ST_STORE_DAMAGED ? MHD_HTTP_SERVICE_UNAVAILABLE
                                         : MHD_HTTP_INTERNAL_SERVER_ERROR;
    }
}
