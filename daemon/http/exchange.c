#include "daemon/http/exchange.h"

#include <strings.h>

#include "daemon/http/body.h"

static const char *const none[] = { NULL };

static bool is_blank(uint8_t c)
{
    return c == ' ' || c == '\t';
}

static struct bytes trimmed(struct bytes text)
{
    while (text.len > 0 && is_blank(text.data[0]))
        text = bytes_of(text.data + 1, text.len - 1);
    while (text.len > 0 && is_blank(text.data[text.len - 1]))
        text.len--;
    return text;
}

struct bytes exchange_header(const struct exchange *exchange, const char *name)
{
    const char *value = MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);

    return value == NULL ? bytes_of(NULL, 0) : trimmed(bytes_of_string(value));
}

static bool starts_with_word(struct bytes text, const char *word)
{
    size_t len = strlen(word);

    return text.data != NULL && text.len >= len &&
           strncasecmp((const char *)text.data, word, len) == 0 &&
           (text.len == len || strchr(" \t;,", text.data[len]) != NULL);
}

bool exchange_header_is(const struct exchange *exchange, const char *name, const char *media_type)
{
    return starts_with_word(exchange_header(exchange, name), media_type);
}

struct bytes exchange_bearer_token(const struct exchange *exchange)
{
    struct bytes value = exchange_header(exchange, "Authorization");
    const size_t scheme_len = strlen("Bearer");

    if (value.len <= scheme_len || !starts_with_word(value, "Bearer"))
        return bytes_of(NULL, 0);
    return trimmed(bytes_of(value.data + scheme_len, value.len - scheme_len));
}

struct members exchange_members(struct exchange *exchange)
{
    return (struct members){ .object = exchange->json, .problem = &exchange->call.problem };
}

struct members exchange_query(struct exchange *exchange)
{
    return (struct members){ .object = exchange->query,
                             .from_query = true,
                             .problem = &exchange->call.problem };
}

/* Headers that decide who asks or what is signed: a second one could say otherwise. */
static const char *const single_headers[] = { "Authorization",   "X-Key-Password",
                                              "Content-Type",    "Content-Encoding",
                                              "X-Vault-Token",   "X-Vault-Namespace",
                                              "X-Vault-Wrap-TTL" };

struct header_survey {
    unsigned framing;
    unsigned singles[COUNT_OF(single_headers)];
    bool malformed, unknown_transfer;
};

static enum MHD_Result survey_header(void *context, enum MHD_ValueKind kind, const char *name,
                                     const char *value)
{
    struct header_survey *survey = context;
    bool is_transfer = strcasecmp(name, "Transfer-Encoding") == 0;

    (void)kind;

    /*
     * RFC 9112, 5.1 and 5.2. libmicrohttpd 0.9.75 keeps blanks in a name, and joins a folded line
     * to the NAME, in a copy that then lies after the value. Either would hide a header.
     */
    survey->malformed |= strpbrk(name, " \t\r\v\f") != NULL || (uintptr_t)value < (uintptr_t)name;

    /* Untrimmed, as libmicrohttpd compares it. */
    survey->unknown_transfer |= is_transfer && strcasecmp(value, "chunked") != 0;
    survey->framing += is_transfer || strcasecmp(name, "Content-Length") == 0;
    for (size_t i = 0; i < COUNT_OF(single_headers); i++)
        survey->singles[i] += strcasecmp(name, single_headers[i]) == 0;
    return MHD_YES;
}

/* RFC 9112, 6.3: a proxy and this server must not disagree on where a body ends. */
static enum status check_headers(struct exchange *exchange)
{
    struct problem *problem = &exchange->call.problem;
    struct header_survey survey = { 0 };

    if (MHD_get_connection_values(exchange->connection, MHD_HEADER_KIND, survey_header, &survey) <
        0)
        return FAIL(problem, ST_SYSTEM, "cannot read a request's headers");
    exchange->framing_in_doubt = survey.malformed || survey.unknown_transfer || survey.framing > 1;
    if (survey.malformed)
        return FAIL(problem, ST_BAD_REQUEST,
                    "send each header on one line, with no blank before its colon");
    if (exchange->framing_in_doubt)
        return FAIL(problem, ST_BAD_REQUEST,
                    "send one Content-Length, or Transfer-Encoding: chunked, and not both");
    for (size_t i = 0; i < COUNT_OF(single_headers); i++) {
        if (survey.singles[i] > 1)
            return FAIL(problem, ST_BAD_REQUEST, "the header %s is repeated", single_headers[i]);
    }
    struct bytes coding = exchange_header(exchange, "Content-Encoding");
    if (coding.len > 0 &&
        (coding.len != strlen("identity") || !starts_with_word(coding, "identity")))
        return FAIL(problem, ST_BAD_REQUEST,
                    "Content-Encoding is not supported; send the body as it is");
    return ST_OK;
}

static enum MHD_Result add_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                     const char *value)
{
    struct exchange *exchange = context;

    (void)kind;
    return uri_add_parameter(&exchange->query, name, value, &exchange->call.problem) == ST_OK
               ? MHD_YES
               : MHD_NO;
}

static enum status read_query(struct exchange *exchange)
{
    struct problem *problem = &exchange->call.problem;

    problem->status = ST_OK;
    if (MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, add_parameter,
                                  exchange) < 0)
        return FAIL(problem, ST_SYSTEM, "cannot read a request's query");
    if (problem->status != ST_OK || exchange->route->takes_query ||
        exchange->dialect->ignores_unknown)
        return problem->status;
    const struct members query = exchange_query(exchange);
    return members_known(&query, none);
}

static enum status admit(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    const struct route *route = exchange->route;
    enum status st = ST_OK;

    if (route->permissions == 0)
        return ST_OK;
    if ((st = call_authenticate(call, exchange->dialect->find_token(exchange))) != ST_OK)
        return st;
    return call_authorise(call, route->permissions,
                          route->names_key ? exchange->path.part[0] : NULL);
}

enum status exchange_begin(struct exchange *exchange, const struct dialect *const dialects[],
                           const char *method, const char *path)
{
    enum status routed = route_find(exchange, dialects, method, path);
    enum status st = check_headers(exchange);

    if (st != ST_OK || (st = routed) != ST_OK)
        return st;
    const struct route *route = exchange->route;
    exchange->call.event = route->event;
    exchange->body_kind = route->body;
    if (route->names_key && key_name_valid(exchange->path.part[0]))
        exchange->call.key_name = exchange->path.part[0];
    if ((st = admit(exchange)) != ST_OK || (st = read_query(exchange)) != ST_OK ||
        (route->begin != NULL && (st = route->begin(exchange)) != ST_OK))
        return st;
    return body_begin(exchange);
}

static void drop_handlers_work(struct exchange *exchange)
{
    signing_free(exchange->signing);
    if (exchange->free_state != NULL)
        exchange->free_state(exchange->state);
    reply_clear(&exchange->reply);
    exchange->signing = NULL;
    exchange->free_state = NULL;
    exchange->state = NULL;
}

static void postpone(struct exchange *exchange)
{
    drop_handlers_work(exchange);
    body_keep(exchange);
    exchange->postponed = true;
}

void exchange_handle(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    enum status st = exchange->postponed ? ST_OK : body_decode(exchange);
    const struct members body = exchange_members(exchange);
    const size_t reserved = call->reserved;
    const size_t reserved_for_input = call->reserved_for_input;

    if (exchange->postponed)
        body_take_up(exchange);
    exchange->postponed = false;

    if (st == ST_OK && !exchange->route->takes_members && !exchange->dialect->ignores_unknown)
        st = members_known(&body, none);
    if (st == ST_OK && exchange->dialect->prepare != NULL)
        st = exchange->dialect->prepare(exchange);
    if (st == ST_OK)
        st = exchange->route->handle(exchange);
    if (call->missed && call_may_lag(call) && !call->changed) {
        postpone(exchange);
        call_rewind(call, reserved, reserved_for_input);
        return;
    }

    /* Here, while the names that a refusal records may still point into the body. */
    if (st != ST_OK)
        exchange_refuse(exchange);
    exchange->call.token_name = NULL;
    if (!exchange->route->names_key)
        exchange->call.key_name = NULL;
    body_free(exchange);
}

void exchange_refuse(struct exchange *exchange)
{
    struct call *call = &exchange->call;
    struct reply *reply = &exchange->reply;
    struct buffer headers = { 0 };
    unsigned status = http_status_of(call->problem.status);

    if (status == MHD_HTTP_METHOD_NOT_ALLOWED) {
        headers = reply->headers; /* Allow */
        reply->headers = (struct buffer){ 0 };
    }
    reply_clear(reply);
    reply->headers = headers;
    reply->status = status;
    if (status == MHD_HTTP_SERVICE_UNAVAILABLE || status == MHD_HTTP_TOO_MANY_REQUESTS)
        reply_add_header(reply, "Retry-After", "%u", call->retry_after > 1 ? call->retry_after : 1);
    exchange->dialect->refuse(exchange);
    exchange->refused = true;
    call_record_refusal(call);
}

void exchange_end(struct exchange *exchange)
{
    body_free(exchange);
    json_decref(exchange->query);
    drop_handlers_work(exchange);
    call_end(&exchange->call);
}
