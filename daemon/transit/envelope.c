#include "daemon/transit/envelope.h"

#include <sodium.h>

#include "daemon/json/emit.h"
#include "daemon/transit/transit.h"

#define UUID_SIZE 16
#define UUIDS_PER_DRAW 16 /* a system call for each would show in the signing rate */
#define NAMES_SHOWN_MAX 16

/* RFC 9562, 5.4. */
static void write_uuid(char *out)
{
    static _Thread_local uint8_t pool[UUIDS_PER_DRAW][UUID_SIZE];
    static _Thread_local size_t left;

    if (left == 0) {
        randombytes_buf(pool, sizeof pool);
        left = UUIDS_PER_DRAW;
    }
    uint8_t *id = pool[--left];
    id[6] = (id[6] & 0x0f) | 0x40;
    id[8] = (id[8] & 0x3f) | 0x80;
    for (size_t i = 0; i < UUID_SIZE; i++) {
        if (i == 4 || i == 6 || i == 8 || i == 10)
            *out++ = '-';
        *out++ = "0123456789abcdef"[id[i] >> 4];
        *out++ = "0123456789abcdef"[id[i] & 0x0f];
    }
}

void envelope_name(struct exchange *exchange)
{
    write_uuid(exchange->own_id);
    if (exchange->call.request_id == NULL)
        exchange->call.request_id = exchange->own_id;
}

static void free_envelope(void *state)
{
    struct envelope *envelope = state;

    buffer_free(&envelope->warnings);
    json_decref(envelope->references);
    free(envelope);
}

enum status envelope_begin(struct exchange *exchange)
{
    struct envelope *envelope = calloc(1, sizeof *envelope);

    if (envelope == NULL)
        return FAIL_NO_MEMORY(&exchange->call.problem);
    exchange->state = envelope;
    exchange->free_state = free_envelope;
    return ST_OK;
}

void envelope_warn(struct exchange *exchange, const char *text)
{
    struct envelope *envelope = exchange->state;

    envelope->warnings.failed |= text == NULL;
    emit_string(&envelope->warnings, NULL, text);
}

static bool is_among(const char *name, const char *const known[])
{
    while (*known != NULL && strcmp(*known, name) != 0)
        known++;
    return *known != NULL;
}

void envelope_survey(struct exchange *exchange, const struct members *members,
                     const char *const known[])
{
    struct buffer unknown = { 0 };
    const char *name = NULL;
    json_t *value = NULL;
    size_t count = 0;

    json_object_foreach(members->object, name, value)
    {
        if (is_among(name, known))
            continue;
        if (exchange->route->names_key && strcmp(name, "name") == 0)
            envelope_warn(exchange, "the path's value replaced these parameters: [name]");
        else if (++count <= NAMES_SHOWN_MAX)
            buffer_printf(&unknown, "%s%.64s",
                          count == 1 ? "ignored these unrecognized parameters: [" : " ", name);
    }
    if (count > 0) {
        buffer_append_string(&unknown, count > NAMES_SHOWN_MAX ? " ...]" : "]");
        envelope_warn(exchange, buffer_string(&unknown));
    }
    buffer_free(&unknown);
}

struct buffer *envelope_open(struct exchange *exchange)
{
    struct buffer *out = &exchange->reply.body;

    buffer_append_string(out, "{\"request_id\":\"");
    buffer_append_string(out, exchange->own_id);
    buffer_append_string(
        out, "\",\"lease_id\":\"\",\"renewable\":false,\"lease_duration\":0,\"data\":{");
    return out;
}

void envelope_close(struct exchange *exchange)
{
    const struct buffer *warnings = &((const struct envelope *)exchange->state)->warnings;
    struct buffer *out = &exchange->reply.body;

    buffer_append_string(out, "},\"wrap_info\":null,\"warnings\":");
    if (warnings->len == 0) {
        buffer_append_string(out, "null");
    } else {
        buffer_append_string(out, "[");
        buffer_append(out, warnings->data, warnings->len);
        buffer_append_string(out, "]");
    }
    buffer_append_string(out, ",\"auth\":null}\n");
    out->failed |= warnings->failed;
}

static void append_translated(struct buffer *out, const char *text)
{
    static const struct {
        const char *native, *transit;
    } words[] = {
        { "min_verify_version", "min_decryption_version" },
        { "min_sign_version", "min_encryption_version" },
        { "rotate_every", "auto_rotate_period" },
        { "set deletable", "set deletion_allowed" },
        { "\"Authorization: Bearer TOKEN\"", "X-Vault-Token" },
    };

    while (*text != '\0') {
        size_t i = 0;

        while (i < COUNT_OF(words) && strncmp(text, words[i].native, strlen(words[i].native)) != 0)
            i++;
        if (i == COUNT_OF(words)) {
            buffer_append(out, text++, 1);
        } else {
            buffer_append_string(out, words[i].transit);
            text += strlen(words[i].native);
        }
    }
}

static void emit_translated(struct buffer *out, const char *name, const char *lead,
                            const char *detail)
{
    struct buffer text = { 0 };

    buffer_append_string(&text, lead);
    append_translated(&text, detail);
    emit_text(out, name, buffer_bytes(&text));
    out->failed |= text.failed;
    buffer_free(&text);
}

void envelope_emit_error(struct buffer *out, const char *name, const char *detail)
{
    emit_translated(out, name, "", detail);
}

/* In Transit a malformed name matches no route. */
static bool is_unrouted(const struct exchange *exchange)
{
    enum status status = exchange->call.problem.status;

    if (exchange->route == NULL)
        return status == ST_NOT_FOUND;
    return (status == ST_BAD_REQUEST || status == ST_NOT_FOUND) && exchange->route->names_key &&
           !transit_name_valid(exchange->path.part[0]);
}

static bool only_reads(const struct route *route)
{
    return strcmp(route->method, "GET") == 0 || strcmp(route->method, "LIST") == 0;
}

void envelope_refuse(struct exchange *exchange)
{
    const struct problem *problem = &exchange->call.problem;
    enum status status = problem->status;
    struct reply *reply = &exchange->reply;

    emit_open(&reply->body, NULL, '{');
    emit_open(&reply->body, "errors", '[');
    if (is_unrouted(exchange)) {
        reply->status = MHD_HTTP_NOT_FOUND;
        emit_translated(
            &reply->body, NULL,
            "unsupported path; Transit's key, sign, verify and hash routes are under /v1/",
            transit_mount());
    } else if (status == ST_UNAUTHENTICATED || status == ST_FORBIDDEN) {
        reply->status = MHD_HTTP_FORBIDDEN;
        emit_translated(&reply->body, NULL, "permission denied: ", problem->detail);
    } else if (status != ST_NOT_FOUND ||
               !only_reads(exchange->route)) { /* else 404, with no text */
        if (status == ST_NOT_FOUND || status == ST_POLICY || status == ST_NAME_TAKEN)
            reply->status = MHD_HTTP_BAD_REQUEST;
        envelope_emit_error(&reply->body, NULL, problem->detail);
    }
    emit_close(&reply->body, ']');
    emit_end(&reply->body);
}
