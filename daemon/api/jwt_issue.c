/* The route that issues JWTs. What it signs always starts with a header of the daemon's making. */
#include "core/base/encoding.h"
#include "daemon/api/api.h"
#include "daemon/api/batch.h"
#include "daemon/jose/algorithms.h"
#include "daemon/jose/jwt.h"
#include "daemon/json/emit.h"
#include "daemon/json/lossless.h"
#include "daemon/json/spans.h"

#define TYP_MAX 128

static const char *const body_members[] = { "batch", "claims", "ttl", "alg", "typ", NULL };
static const char *const *const item_members = body_members + 1;

/* The items' signing inputs, end to end. */
struct issuing {
    struct buffer inputs;
    struct {
        size_t start, len;
    } places[];
};

static void free_issuing(void *state)
{
    struct issuing *issuing = state;

    buffer_free(&issuing->inputs);
    free(issuing);
}

/* Overrides what the draft holds with the members of an object, whose text is `text`. */
static enum status read_draft(struct jwt_draft *draft, const struct members *members,
                              struct bytes text)
{
    const json_t *claims = member_find(members, "claims");
    enum status st = ST_OK;

    if (claims != NULL) {
        if (!json_is_object(claims))
            return FAIL(members->problem, ST_BAD_REQUEST, "\"claims\" must be an object");
        draft->claims = claims;
        draft->claims_text = span_member(text, members->object, "claims");
    }
    if ((st = member_number(members, "ttl", 1, SECONDS_MAX, &draft->ttl)) != ST_OK ||
        (st = member_string(members, "alg", &draft->alg)) != ST_OK ||
        (st = member_string(members, "typ", &draft->typ)) != ST_OK)
        return st;
    if (draft->typ[0] == '\0' || strlen(draft->typ) > TYP_MAX)
        return FAIL(members->problem, ST_BAD_REQUEST, "\"typ\" must have 1 to %d bytes", TYP_MAX);
    return ST_OK;
}

static enum status prepare_item(struct exchange *exchange, size_t index, struct jwt_draft *draft)
{
    struct problem *problem = &exchange->call.problem;
    struct signing *signing = exchange->signing;
    struct issuing *issuing = exchange->state;
    struct item *item = &signing->items[index];
    size_t start = issuing->inputs.len;
    enum status st = ST_OK;

    if (draft->claims == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "\"claims\" is required");
    const struct jose_algorithm *algorithm = jose_algorithm_for(signing->key, draft->alg, problem);
    if (algorithm == NULL)
        return problem->status;

    /* The claims stand in base64 here and again in the reply. */
    if ((st = signing_choose(signing, item, algorithm->choices, 0)) != ST_OK ||
        (st = signing_count_input(signing, draft->claims_text.len)) != ST_OK ||
        (st = call_reserve(&exchange->call, 3 * draft->claims_text.len)) != ST_OK)
        return st;
    draft->alg = algorithm->name;
    draft->kid = item->version->material->kid;
    if ((st = jwt_append_signing_input(&issuing->inputs, draft, time(NULL), problem)) != ST_OK)
        return st;
    issuing->places[index].start = start;
    issuing->places[index].len = issuing->inputs.len - start;
    return signing_set_message(signing, item,
                               bytes_of(issuing->inputs.data + start, issuing->inputs.len - start));
}

static void emit_token(struct exchange *exchange, const struct item *item)
{
    const struct issuing *issuing = exchange->state;
    size_t index = (size_t)(item - exchange->signing->items);
    struct buffer *out = &exchange->reply.body;

    emit_open(out, "token", '"');
    buffer_append(out, issuing->inputs.data + issuing->places[index].start,
                  issuing->places[index].len);
    buffer_append_string(out, ".");
    base64_append(out, item_signature(item), BASE64_URL);
    emit_close(out, '"');
}

static enum status reply_with_tokens(struct exchange *exchange)
{
    return batch_reply(exchange, emit_token);
}

static enum status issue(struct exchange *exchange)
{
    struct bytes text = buffer_bytes(&exchange->body);
    struct jwt_draft defaults = { .typ = "JWT" };
    size_t count = 0;
    enum status st =
        json_parse_any_numbers(&exchange->json, text, "the body", &exchange->call.problem);
    const struct members body = exchange_members(exchange);

    if (st != ST_OK || (st = members_known(&body, body_members)) != ST_OK ||
        (st = read_draft(&defaults, &body, text)) != ST_OK ||
        (st = batch_count(exchange, &body, &count)) != ST_OK ||
        (st = signing_begin(&exchange->signing, &exchange->call, exchange->path.part[0],
                            PURPOSE_SIGN, ALLOW_JWT, count)) != ST_OK)
        return st;
    struct issuing *issuing = calloc(1, sizeof *issuing + count * sizeof issuing->places[0]);
    if (issuing == NULL)
        return FAIL_NO_MEMORY(body.problem);
    exchange->state = issuing;
    exchange->free_state = free_issuing;
    exchange->resume = reply_with_tokens;

    struct bytes rest = span_member(text, body.object, "batch");
    for (size_t i = 0; st == ST_OK && i < count; i++) {
        const struct members own = batch_item(&body, i);
        struct bytes own_text = span_next(&rest);
        struct jwt_draft draft = defaults;

        if ((st = members_known(&own, item_members)) == ST_OK &&
            (st = read_draft(&draft, &own, own_text)) == ST_OK)
            st = prepare_item(exchange, i, &draft);
        st = batch_settle_item(exchange, i, st);
    }
    return st;
}

const struct route jwt_issue_routes[] = {
    { "POST", "/v1/keys/*/jwt", "jwt", ALLOW_JWT, .names_key = true, .body = BODY_TEXT,
      .takes_members = true, .handle = issue },
    { 0 },
};
