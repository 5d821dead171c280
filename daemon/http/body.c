#include "daemon/http/body.h"

#include <sodium.h>

#include "daemon/json/parse.h"
#include "daemon/json/unicode.h"
#include "keys/formats/import.h"

#define PASSWORD_HEADER "X-Key-Password"

/* What a route that needs no token will hold for anyone. */
#define ANONYMOUS_BODY_MAX ((size_t)2 << 10)

uint64_t body_declared_len(const struct exchange *exchange)
{
    if (exchange_header(exchange, "Transfer-Encoding").data != NULL)
        return BODY_CHUNKED;

    /* libmicrohttpd has refused one that is not a number. */
    const char *length = (const char *)exchange_header(exchange, "Content-Length").data;
    return length == NULL ? 0 : strtoull(length, NULL, 10);
}

static enum status check_len(struct exchange *exchange, uint64_t len)
{
    struct problem *problem = &exchange->call.problem;

    if (exchange->route->permissions == 0 && len > ANONYMOUS_BODY_MAX)
        return FAIL(problem, ST_TOO_LARGE, "this route takes no body");
    if (exchange->body_kind == BODY_KEY_FILE && len > KEY_FILE_MAX)
        return FAIL(problem, ST_TOO_LARGE, "a key file is at most %zu MiB", KEY_FILE_MAX >> 20);
    if (exchange->body_kind == BODY_RAW && len > BODY_MAX)
        return FAIL(problem, ST_TOO_LARGE,
                    "this scheme needs the message whole, which may be at most %zu MiB",
                    BODY_MAX >> 20);
    if (exchange->body_kind != BODY_HASHED && len > BODY_MAX)
        return FAIL(problem, ST_TOO_LARGE,
                    "a JSON body is at most %zu MiB; send a large message as %s, or its digest",
                    BODY_MAX >> 20, MEDIA_BYTES);
    return ST_OK;
}

static enum status begin_key_file(struct exchange *exchange)
{
    struct problem *problem = &exchange->call.problem;
    struct bytes password = exchange_header(exchange, PASSWORD_HEADER);

    if (password.data == NULL)
        return ST_OK;
    exchange->password = secret_new(password.len, problem);
    if (exchange->password == NULL)
        return problem->status;
    return secret_append(&exchange->password, password, problem);
}

enum status body_begin(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    uint64_t declared = body_declared_len(exchange);
    size_t len = declared == BODY_CHUNKED ? 0 : declared;
    enum status st = check_len(exchange, len);

    if (st != ST_OK || exchange->body_kind == BODY_HASHED)
        return st;

    /* Locked memory is scarce, so a key file takes it only as its bytes arrive. */
    if (exchange->body_kind == BODY_KEY_FILE)
        return begin_key_file(exchange);
    if (len == 0 || (st = call_reserve(call, len)) != ST_OK)
        return st;
    return buffer_reserve(&exchange->body, len) == NULL ? FAIL_NO_MEMORY(&call->problem) : ST_OK;
}

enum status body_add(struct exchange *exchange, struct bytes piece)
{
    struct call *call = &exchange->call;
    struct buffer *body = &exchange->body;
    enum status st = ST_OK;

    exchange->body_len += piece.len;
    if ((st = check_len(exchange, exchange->body_len)) != ST_OK)
        return st;
    if (exchange->body_kind == BODY_HASHED) {
        hash_update(&exchange->body_hash, piece);
        return ST_OK;
    }
    if (exchange->body_kind == BODY_KEY_FILE)
        return secret_append(&exchange->key_file, piece, &call->problem);

    size_t capacity = body->capacity;
    buffer_append(body, piece.data, piece.len);
    if (body->failed)
        return FAIL_NO_MEMORY(&call->problem);
    return body->capacity == capacity ? ST_OK : call_reserve(call, body->capacity - capacity);
}

enum status body_decode(struct exchange *exchange)
{
    struct problem *problem = &exchange->call.problem;
    enum status st = ST_OK;

    if ((exchange->body_kind != BODY_JSON && exchange->body_kind != BODY_TEXT) ||
        (st = unicode_normalise(&exchange->body, problem)) != ST_OK ||
        exchange->body_kind == BODY_TEXT || exchange->body.len == 0)
        return st;
    st = json_parse_object(&exchange->json, buffer_bytes(&exchange->body), "the body", problem);
    buffer_free(&exchange->body);
    return st;
}

void body_free(struct exchange *exchange)
{
    buffer_free(&exchange->body);
    json_decref(exchange->json);
    secret_free(exchange->key_file);
    secret_free(exchange->password);
    exchange->json = NULL;
    exchange->key_file = NULL;
    exchange->password = NULL;
}

void body_wipe_password_header(const struct exchange *exchange)
{
    struct bytes password = exchange_header(exchange, PASSWORD_HEADER);

    if (password.len > 0)
        sodium_memzero((void *)password.data, password.len);
}
