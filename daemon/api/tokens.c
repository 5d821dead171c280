/* Routes that make, list and revoke tokens. */
#include <sodium.h>

#include "daemon/api/api.h"
#include "daemon/json/emit.h"
#include "daemon/service/token_admin.h"

static void emit_token_members(struct buffer *out, const struct token *token)
{
    emit_string(out, "name", token->name);
    token_emit_grants(out, token);
    emit_time(out, "created", token->created);
    if (token->expires == 0)
        emit_string(out, "expires", NULL);
    else
        emit_time(out, "expires", token->expires);
}

static enum status create_token(struct exchange *exchange)
{
    static const char *const known[] = { "name", "keys", "allow", "ttl", "rate", NULL };
    const struct members body = exchange_members(exchange);
    struct buffer *out = &exchange->reply.body;
    struct token *token = NULL;
    char text[TOKEN_TEXT_SIZE];
    const char *name = NULL;
    uint32_t ttl = 0;
    enum status st = ST_OK;

    if ((st = members_known(&body, known)) == ST_OK &&
        (st = member_required(&body, "name")) == ST_OK &&
        (st = member_string(&body, "name", &name)) == ST_OK &&
        (st = member_number(&body, "ttl", 0, SECONDS_MAX, &ttl)) == ST_OK &&
        (st = token_admin_create(&exchange->call, &token, text, name, &body, ttl)) == ST_OK) {
        exchange->reply.status = MHD_HTTP_CREATED;
        emit_open(out, NULL, '{');
        emit_token_members(out, token);
        emit_string(out, "token", text);
        emit_end(out);
    }
    sodium_memzero(text, sizeof text);
    token_release(token);
    return st;
}

static void emit_token(void *out, const struct token *token)
{
    emit_open(out, NULL, '{');
    emit_token_members(out, token);
    emit_close(out, '}');
}

static enum status list_tokens(struct exchange *exchange)
{
    struct buffer *out = &exchange->reply.body;

    emit_open(out, NULL, '{');
    emit_open(out, "tokens", '[');
    enum status st = token_admin_list(&exchange->call, emit_token, out);
    emit_close(out, ']');
    emit_end(out);
    return st != ST_OK ? st : call_reserve(&exchange->call, out->len);
}

static enum status revoke_token(struct exchange *exchange)
{
    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    return token_admin_revoke(&exchange->call, exchange->path.part[0]);
}

const struct route token_routes[] = {
    { "POST", "/v1/tokens", "token.create", ALLOW_ADMIN, .lane = LANE_STORE, .takes_members = true,
      .handle = create_token },
    { "GET", "/v1/tokens", "token.list", ALLOW_ADMIN, .lane = LANE_STORE, .handle = list_tokens },
    { "DELETE", "/v1/tokens/*", "token.revoke", ALLOW_ADMIN, .lane = LANE_STORE,
      .handle = revoke_token },
    { 0 },
};
