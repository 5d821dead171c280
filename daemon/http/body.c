#include "daemon/http/body.h"

#include <sodium.h>

#include "daemon/json/parse.h"
#include "daemon/json/unicode.h"
#include "keys/formats/import.h"

#define PASSWORD_HEADER "X-Key-Password"

/* What a route that needs no token will hold for anyone. */
#define ANONYMOUS_BODY_MAX ((size_t)2 << 10)

/* What jansson takes for a query parameter beside its text. */
#define PARAMETER_COST 192

/* A thread decodes one body at a time, so copies of one up to this size need no counting. */
#define UNCOUNTED_COPY_MAX ((size_t)64 << 10)

uint64_t body_declared_len(const struct exchange *exchange)
{
    if (exchange_header(exchange, "Transfer-Encoding").data != NULL)
        return BODY_CHUNKED;

    /* libmicrohttpd has refused one that is not a number. */
    const char *length = (const char *)exchange_header(exchange, "Content-Length").data;
    return length == NULL ? 0 : strtoull(length, NULL, 10);
}

enum status body_require_length(struct exchange *exchange)
{
    if (body_declared_len(exchange) > 0 || exchange_header(exchange, "Content-Length").data != NULL)
        return ST_OK;
    return FAIL(&exchange->call.problem, ST_BAD_REQUEST,
                "send the message with Content-Length, which is 0 for an empty one, or with "
                "Transfer-Encoding: chunked");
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
    if (call_reserve_input(&exchange->call, password.len, INPUT_ARRIVING) != ST_OK)
        return problem->status;
    exchange->password = secret_new(password.len, problem);
    if (exchange->password == NULL)
        return problem->status;
    return secret_append(&exchange->password, password, problem);
}

static size_t query_size(json_t *query)
{
    const char *name = NULL;
    json_t *value = NULL;
    size_t size = 0;

    json_object_foreach(query, name, value)
    {
        size += PARAMETER_COST + strlen(name) + json_string_length(value);
    }
    return size;
}

enum status body_begin(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    uint64_t declared = body_declared_len(exchange);
    size_t len = declared == BODY_CHUNKED ? 0 : declared;
    enum status st = check_len(exchange, len);

    if (st != ST_OK || (st = call_reserve(call, query_size(exchange->query))) != ST_OK ||
        exchange->body_kind == BODY_HASHED)
        return st;

    /* Locked memory is scarce, so a key file takes it only as its bytes arrive. */
    if (exchange->body_kind == BODY_KEY_FILE)
        return begin_key_file(exchange);
    if (len == 0 || (st = call_reserve_input(call, len, INPUT_ARRIVING)) != ST_OK)
        return st;
    return buffer_reserve(&exchange->body, len) == NULL ? FAIL_NO_MEMORY(&call->problem) : ST_OK;
}

static size_t capacity_of(const struct exchange *exchange)
{
    return exchange->key_file == NULL ? exchange->body.capacity : exchange->key_file->capacity;
}

enum status body_add(struct exchange *exchange, struct bytes piece)
{
    struct call *call = &exchange->call;
    struct buffer *body = &exchange->body;
    size_t capacity = capacity_of(exchange);
    enum status st = ST_OK;

    exchange->body_len += piece.len;
    if ((st = check_len(exchange, exchange->body_len)) != ST_OK)
        return st;
    if (exchange->body_kind == BODY_HASHED) {
        hash_update(&exchange->body_hash, piece);
        mu_stream_add(exchange->body_mu, piece);
        return ST_OK;
    }
    if (exchange->body_kind == BODY_KEY_FILE) {
        st = secret_append(&exchange->key_file, piece, &call->problem);
    } else {
        buffer_append(body, piece.data, piece.len);
        st = body->failed ? FAIL_NO_MEMORY(&call->problem) : ST_OK;
    }
    if (st != ST_OK || capacity_of(exchange) == capacity)
        return st;
    return call_reserve_input(call, capacity_of(exchange) - capacity, INPUT_ARRIVING);
}

/* Those who parse JSON within a body take any failure but ST_NO_MEMORY for a flaw in it. */
static enum status allow_parse(void *context, size_t lasting, size_t passing,
                               struct problem *problem)
{
    struct call *call = context;
    enum status st = call_reserve_input(call, lasting + passing, INPUT_DECODING);

    return st == ST_OK || problem == &call->problem ? st : FAIL_NO_MEMORY(problem);
}

static void after_parse(void *call, size_t passing)
{
    call_release_input(call, passing);
}

/* Leaves the body in UTF-8, and counted as that; twice if its handler will parse a copy. */
static enum status normalise(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    struct buffer *body = &exchange->body;
    enum status st = ST_OK;

    if (body->len <= UNCOUNTED_COPY_MAX)
        return unicode_normalise(body, &call->problem);

    /* From UTF-16 it may grow by half, in a buffer that moves as it grows. */
    if ((st = call_reserve_input(call, 2 * body->len, INPUT_DECODING)) != ST_OK ||
        (st = unicode_normalise(body, &call->problem)) != ST_OK)
        return st;
    size_t needed = body->len * (exchange->body_kind == BODY_TEXT ? 2 : 1);
    if (call->reserved_for_input > needed)
        call_release_input(call, call->reserved_for_input - needed);
    return ST_OK;
}

void body_keep(struct exchange *exchange)
{
    if (exchange->body_kind == BODY_TEXT) { /* its handler parses it, and will again */
        json_decref(exchange->json);
        exchange->json = NULL;
    }
    json_set_meter((struct json_meter){ 0 });
}

void body_take_up(struct exchange *exchange)
{
    json_set_meter((struct json_meter){ allow_parse, after_parse, &exchange->call });
}

static bool has_no_members(const struct exchange *exchange)
{
    const struct dialect *dialect = exchange->dialect;

    return exchange->body.len == 0 || (dialect->means_no_members != NULL &&
                                       dialect->means_no_members(buffer_bytes(&exchange->body)));
}

enum status body_decode(struct exchange *exchange)
{
    enum status st = ST_OK;

    body_take_up(exchange);
    if ((exchange->body_kind != BODY_JSON && exchange->body_kind != BODY_TEXT) ||
        (st = normalise(exchange)) != ST_OK || exchange->body_kind == BODY_TEXT ||
        has_no_members(exchange))
        return st;
    st = json_parse_object(&exchange->json, buffer_bytes(&exchange->body), "the body",
                           &exchange->call.problem);

    /* It stays counted, for what the handler decodes from base64. */
    buffer_free(&exchange->body);
    return st;
}

void body_free(struct exchange *exchange)
{
    buffer_free(&exchange->body);
    free(exchange->body_mu);
    json_decref(exchange->json);
    secret_free(exchange->key_file);
    secret_free(exchange->password);
    exchange->body_mu = NULL;
    exchange->json = NULL;
    exchange->key_file = NULL;
    exchange->password = NULL;
    json_set_meter((struct json_meter){ 0 });
    call_release_input(&exchange->call, SIZE_MAX);
}

void body_wipe_password_header(const struct exchange *exchange)
{
    struct bytes password = exchange_header(exchange, PASSWORD_HEADER);

    if (password.len > 0)
        sodium_memzero((void *)password.data, password.len);
}
