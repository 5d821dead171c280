#include "daemon/jose/jwt.h"

#include "core/base/encoding.h"
#include "daemon/json/emit.h"
#include "daemon/json/lossless.h"
#include "daemon/json/mistakes.h"
#include "daemon/json/spans.h"

#define FLAW(why, flaw, ...) ((void)FAIL(why, ST_INVALID_SIGNATURE, __VA_ARGS__), (flaw))

const char *jwt_flaw_name(enum jwt_flaw flaw)
{
    static const char *const names[] = {
        [JWT_SOUND] = "sound",
        [JWT_MALFORMED] = "malformed_token",
        [JWT_UNKNOWN_CRIT] = "unknown_crit",
        [JWT_WRONG_ALGORITHM] = "wrong_algorithm",
        [JWT_BAD_SIGNATURE] = "bad_signature",
        [JWT_MALFORMED_CLAIMS] = "malformed_claims",
        [JWT_EXPIRED] = "expired",
        [JWT_NOT_YET_VALID] = "not_yet_valid",
        [JWT_WRONG_AUDIENCE] = "wrong_audience",
        [JWT_WRONG_ISSUER] = "wrong_issuer",
    };

    return names[flaw];
}

/* RFC 7519, 4.1.4 to 4.1.6. */
static enum status check_dates(const json_t *claims, struct problem *problem)
{
    static const char *const names[] = { "exp", "nbf", "iat" };

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const json_t *date = json_object_get(claims, names[i]);

        if (date != NULL && !json_is_number(date))
            return FAIL(problem, ST_BAD_REQUEST,
                        "the claim \"%s\" must be a number: seconds since 1970", names[i]);
    }
    return ST_OK;
}

static void append_claims(struct buffer *out, const struct jwt_draft *draft, time_t now)
{
    span_append_compact(out, draft->claims_text);
    if (draft->ttl == 0 || out->failed)
        return;
    out->len--; /* the closing brace */
    emit_number(out, "iat", (uint64_t)now);
    emit_number(out, "exp", (uint64_t)now + draft->ttl);
    emit_close(out, '}');
}

enum status jwt_append_signing_input(struct buffer *out, const struct jwt_draft *draft, time_t now,
                                     struct problem *problem)
{
    struct buffer json = { 0 };
    enum status st = check_dates(draft->claims, problem);

    if (st != ST_OK)
        return st;
    if (draft->ttl != 0 && (json_object_get(draft->claims, "exp") != NULL ||
                            json_object_get(draft->claims, "iat") != NULL))
        return FAIL(problem, ST_BAD_REQUEST,
                    "\"ttl\" sets the claims \"iat\" and \"exp\"; give either it or them");
    emit_open(&json, NULL, '{');
    emit_string(&json, "alg", draft->alg);
    emit_string(&json, "kid", draft->kid);
    emit_string(&json, "typ", draft->typ);
    emit_close(&json, '}');
    base64_append(out, buffer_bytes(&json), BASE64_URL);
    buffer_append_string(out, ".");
    json.len = 0;
    append_claims(&json, draft, now);
    base64_append(out, buffer_bytes(&json), BASE64_URL);
    st = json.failed || out->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
    buffer_free(&json);
    return st;
}

/* RFC 7515, 2: the URL alphabet with no padding and no white space, so one token has one text. */
static bool decode_part(struct buffer *out, struct bytes part)
{
    for (size_t i = 0; i < part.len; i++) {
        if (part.data[i] <= ' ' || strchr("+/=", part.data[i]) != NULL)
            return false;
    }
    uint8_t *decoded = buffer_reserve(out, base64_decoded_max(part.len));
    return decoded != NULL && base64_decode(decoded, &out->len, part) == ST_OK;
}

static bool split(struct bytes text, struct bytes parts[static 3])
{
    /* A token that was read from a file or a terminal ends in a line break. */
    while (text.len > 0 && text.data[text.len - 1] != 0 &&
           strchr(" \t\r\n", text.data[text.len - 1]) != NULL)
        text.len--;
    for (size_t i = 0; i < 2; i++) {
        const uint8_t *dot = text.len == 0 ? NULL : memchr(text.data, '.', text.len);

        if (dot == NULL)
            return false;
        parts[i] = bytes_of(text.data, (size_t)(dot - text.data));
        text = bytes_of(dot + 1, text.len - parts[i].len - 1);
    }
    parts[2] = text;
    return true;
}

static bool string_is(const json_t *value, const char *text)
{
    return json_is_string(value) &&
           bytes_equal(bytes_of(json_string_value(value), json_string_length(value)),
                       bytes_of_string(text));
}

static const char *plain_string(const json_t *value)
{
    const char *text = json_string_value(value);

    return text != NULL && string_is(value, text) ? text : NULL;
}

/* The parser's advice about how a body should open does not fit a part of a token. */
static bool parse_part(json_t **out, struct bytes text, const char *what, struct problem *why)
{
    if (json_opening_mistake(text) == NULL)
        return json_parse_any_numbers(out, text, what, why) == ST_OK;
    problem_describe(why, "%s must be a JSON object, in { }", what);
    return false;
}

static enum jwt_flaw read_header(struct jwt *token, struct bytes text, struct problem *why)
{
    if (!parse_part(&token->header, text, "the token's header", why))
        return JWT_MALFORMED;
    token->alg = plain_string(json_object_get(token->header, "alg"));
    token->kid = plain_string(json_object_get(token->header, "kid"));
    if (token->alg == NULL)
        return FLAW(why, JWT_MALFORMED, "the token's header has no \"alg\"");

    /* RFC 7515, 4.1.11. No extension is understood here, and an empty list is not allowed. */
    if (json_object_get(token->header, "crit") != NULL)
        return FLAW(why, JWT_UNKNOWN_CRIT,
                    "the token's header has \"crit\", and no extension is supported");
    return JWT_SOUND;
}

enum jwt_flaw jwt_read(struct jwt *token, struct bytes text, struct problem *why)
{
    struct buffer header = { 0 };
    struct bytes parts[3];
    enum jwt_flaw flaw = JWT_MALFORMED;

    *token = (struct jwt){ 0 };
    if (split(text, parts) && decode_part(&header, parts[0]) &&
        decode_part(&token->claims, parts[1]) && decode_part(&token->signature, parts[2])) {
        token->signing_input = bytes_of(text.data, parts[0].len + 1 + parts[1].len);
        flaw = read_header(token, buffer_bytes(&header), why);
    } else if (header.failed || token->claims.failed || token->signature.failed) {
        (void)FAIL_NO_MEMORY(why);
    } else {
        flaw = FLAW(why, JWT_MALFORMED,
                    "a token is three parts in unpadded base64url, joined by full stops");
    }
    buffer_free(&header);
    return flaw;
}

static bool names_audience(const json_t *aud, const char *audience)
{
    for (size_t i = 0; i < json_array_size(aud); i++) {
        if (string_is(json_array_get(aud, i), audience))
            return true;
    }
    return string_is(aud, audience);
}

static enum jwt_flaw check_parsed(const json_t *claims, const struct jwt_expectations *expected,
                                  struct problem *why)
{
    const json_t *exp = json_object_get(claims, "exp");
    const json_t *nbf = json_object_get(claims, "nbf");
    const json_t *aud = json_object_get(claims, "aud");
    double now = (double)expected->now;

    if (check_dates(claims, why) != ST_OK)
        return JWT_MALFORMED_CLAIMS;
    if (exp != NULL && now - expected->leeway >= json_number_value(exp))
        return FLAW(why, JWT_EXPIRED, "the token expired %.10g seconds ago",
                    now - json_number_value(exp));
    if (nbf != NULL && now + expected->leeway < json_number_value(nbf))
        return FLAW(why, JWT_NOT_YET_VALID, "the token becomes valid in %.10g seconds",
                    json_number_value(nbf) - now);

    /* RFC 7519, 4.1.3: a token for some audience is refused by one who names none. */
    if (aud != NULL && expected->audience == NULL)
        return FLAW(why, JWT_WRONG_AUDIENCE,
                    "the token has an \"aud\" claim; give \"audience\" to say who you are");
    if (expected->audience != NULL && !names_audience(aud, expected->audience))
        return FLAW(why, JWT_WRONG_AUDIENCE, "the token's \"aud\" does not name that audience");
    if (expected->issuer != NULL && !string_is(json_object_get(claims, "iss"), expected->issuer))
        return FLAW(why, JWT_WRONG_ISSUER, "the token's \"iss\" is not that issuer");
    return JWT_SOUND;
}

enum jwt_flaw jwt_check_claims(const struct jwt *token, const struct jwt_expectations *expected,
                               struct problem *why)
{
    json_t *claims = NULL;

    if (token->claims.len == 0)
        return FLAW(why, JWT_MALFORMED_CLAIMS, "the token's payload is empty");
    if (!parse_part(&claims, buffer_bytes(&token->claims), "the token's payload", why))
        return JWT_MALFORMED_CLAIMS;
    enum jwt_flaw flaw = check_parsed(claims, expected, why);
    json_decref(claims);
    return flaw;
}

void jwt_free(struct jwt *token)
{
    json_decref(token->header);
    buffer_free(&token->claims);
    buffer_free(&token->signature);
    *token = (struct jwt){ 0 };
}
