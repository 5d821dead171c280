/* The route that verifies JWTs. */
#include "daemon/api/api.h"
#include "daemon/jose/algorithms.h"
#include "daemon/jose/jwt.h"
#include "daemon/json/emit.h"
#include "daemon/json/spans.h"

#define PERMISSIONS (ALLOW_VERIFY | ALLOW_JWT)

/* The claims are judged early, off the HTTP thread if large, but count only after the signature. */
struct checking {
    struct jwt token;
    enum jwt_flaw flaw;
    struct problem why;
};

static void free_checking(void *state)
{
    struct checking *checking = state;

    jwt_free(&checking->token);
    free(checking);
}

static enum status reply_with_flaw(struct exchange *exchange, enum jwt_flaw flaw,
                                   const char *detail)
{
    struct buffer *out = &exchange->reply.body;

    emit_open(out, NULL, '{');
    emit_bool(out, "valid", false);
    emit_string(out, "reason", jwt_flaw_name(flaw));
    emit_string(out, "detail", detail);
    emit_end(out);
    return ST_OK;
}

static enum status reply_with_verdict(struct exchange *exchange)
{
    const struct checking *checking = exchange->state;
    const struct item *item = &exchange->signing->items[0];
    struct buffer *out = &exchange->reply.body;

    if (item_failed(item))
        return signing_refuse_as(exchange->signing, item);
    if (item->job.status != ST_OK)
        return reply_with_flaw(exchange, JWT_BAD_SIGNATURE,
                               "no version of the key that may verify has signed this token");
    if (checking->flaw != JWT_SOUND)
        return reply_with_flaw(exchange, checking->flaw, checking->why.detail);
    emit_open(out, NULL, '{');
    emit_bool(out, "valid", true);
    emit_number(out, "version", item->version->number);
    emit_raw(out, "claims", bytes_of(NULL, 0));
    span_append_compact(out, buffer_bytes(&checking->token.claims));
    emit_end(out);
    return ST_OK;
}

/* 0, for any version, if the kid is not ours: an imported key's old tokens have their own. */
static uint32_t version_with_kid(const struct key *key, const char *kid)
{
    for (size_t i = key->version_count; kid != NULL && i-- > 0;) {
        if (strcmp(key->versions[i]->material->kid, kid) == 0)
            return key->versions[i]->number;
    }
    return 0;
}

static enum status examine(struct exchange *exchange, struct bytes text,
                           const struct jwt_expectations *expected)
{
    struct signing *signing = exchange->signing;
    struct checking *checking = exchange->state;
    struct item *item = &signing->items[0];
    struct jwt *token = &checking->token;
    const struct jose_algorithm *algorithm = NULL;
    enum status st = ST_OK;

    if ((checking->flaw = jwt_read(token, text, &checking->why)) == JWT_SOUND) {
        algorithm = jose_algorithm_for(signing->key, token->alg, &checking->why);
        checking->flaw = algorithm == NULL ? JWT_WRONG_ALGORITHM
                                           : jwt_check_claims(token, expected, &checking->why);
    }
    if (checking->why.status == ST_NO_MEMORY)
        return FAIL_NO_MEMORY(&exchange->call.problem);
    if (algorithm == NULL) {
        signing_free(signing);
        exchange->signing = NULL;
        return reply_with_flaw(exchange, checking->flaw, checking->why.detail);
    }
    if ((st = signing_choose(signing, item, algorithm->choices,
                             version_with_kid(signing->key, token->kid))) != ST_OK ||
        (st = signing_set_message(signing, item, token->signing_input)) != ST_OK ||
        (st = signing_set_signature(signing, item, buffer_bytes(&token->signature))) != ST_OK)
        return st;
    json_decref(token->header); /* it can be far larger than its text, and has served */
    *token = (struct jwt){ .claims = token->claims, .signature = token->signature };
    exchange->resume = reply_with_verdict;
    return ST_OK;
}

static enum status verify(struct exchange *exchange)
{
    static const char *const known[] = { "token", "audience", "issuer", "leeway", NULL };
    const struct members body = exchange_members(exchange);
    struct jwt_expectations expected = { .now = time(NULL) };
    struct bytes text = { 0 };
    enum status st = ST_OK;

    if ((st = members_known(&body, known)) != ST_OK ||
        (st = member_required(&body, "token")) != ST_OK ||
        (st = member_text(&body, "token", &text)) != ST_OK ||
        (st = member_string(&body, "audience", &expected.audience)) != ST_OK ||
        (st = member_string(&body, "issuer", &expected.issuer)) != ST_OK ||
        (st = member_number(&body, "leeway", 0, SECONDS_MAX, &expected.leeway)) != ST_OK ||
        (st = call_reserve(&exchange->call, text.len)) != ST_OK ||
        (st = signing_begin(&exchange->signing, &exchange->call, exchange->path.part[0],
                            PURPOSE_VERIFY, PERMISSIONS, 1)) != ST_OK)
        return st;
    if ((exchange->state = calloc(1, sizeof(struct checking))) == NULL)
        return FAIL_NO_MEMORY(body.problem);
    exchange->free_state = free_checking;
    return examine(exchange, text, &expected);
}

const struct route jwt_verify_routes[] = {
    { "POST", "/v1/keys/*/jwt/verify", "jwt.verify", PERMISSIONS, .names_key = true,
      .takes_members = true, .handle = verify },
    { 0 },
};
