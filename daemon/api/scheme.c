/* Tells a caller that may use a key, but not read it, how to hash a message for it. */
#include "daemon/api/api.h"
#include "daemon/api/sign_members.h"
#include "daemon/json/emit.h"

#define ALLOW_USE (ALLOW_READ | ALLOW_VERIFY | ALLOW_SIGN)

/* mu needs no more of a public key than its hash. */
static void emit_public_key_hashes(struct buffer *out, const struct key *key)
{
    emit_number(out, "version", key_signing_version(key, time(NULL))->number);
    emit_open(out, "versions", '[');
    for (size_t i = 0; i < key->version_count; i++) {
        const struct key_version *version = key->versions[i];

        emit_open(out, NULL, '{');
        emit_number(out, "version", version->number);
        emit_base64(out, "tr", key->type.family->public_key_hash(version->material));
        emit_bool(out, "retired", version->number < key->policy.min_verify_version);
        emit_close(out, '}');
    }
    emit_close(out, ']');
}

static enum status emit_scheme(struct buffer *out, const struct key *key, struct problem *problem)
{
    struct key_policy policy = key->policy;
    struct sig_choices choices = { 0 };

    policy.allow_sha1 = true; /* a default that is barred must not hide the rest */
    enum status st =
        policy_settle(&policy, key->versions[0]->material, PURPOSE_VERIFY, &choices, problem);
    if (st != ST_OK)
        return st;
    emit_open(out, NULL, '{');
    emit_string(out, "key", key->name);
    emit_string(out, "type", key->type.name);
    sign_members_emit_options(out, &choices.options,
                              choices.set & (OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING)));
    if (key->type.family->public_key_hash != NULL)
        emit_public_key_hashes(out, key);
    emit_end(out);
    return ST_OK;
}

static enum status show_scheme(struct exchange *exchange)
{
    const struct key *key = NULL;
    enum status st = call_find_key(&exchange->call, &key, ALLOW_USE, exchange->path.part[0]);

    if (st == ST_OK)
        st = emit_scheme(&exchange->reply.body, key, &exchange->call.problem);
    key_release(key);
    return st != ST_OK ? st : call_reserve(&exchange->call, exchange->reply.body.len);
}

const struct route scheme_routes[] = {
    { "GET", "/v1/keys/*/scheme", "key.read", ALLOW_USE, .names_key = true, .handle = show_scheme },
    { 0 },
};
