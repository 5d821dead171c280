/* JSON bodies in any encoding, the original text of their values, and JWTs. */
#include "daemon/jose/jwt.h"
#include "daemon/json/emit.h"
#include "daemon/json/lossless.h"
#include "daemon/json/spans.h"
#include "daemon/json/unicode.h"
#include "tests/fuzz/fuzz.h"

#define NOW 1700000000

static void require_means(struct bytes text, const json_t *value)
{
    json_t *parsed =
        json_loadb((const char *)text.data, text.len, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);

    REQUIRE(json_equal(parsed, value));
    json_decref(parsed);
}

/* We must find each value just where jansson did, or what is checked is not what is signed. */
static void require_spans(struct bytes text, json_t *value)
{
    struct bytes rest = text;
    const char *name = NULL;
    json_t *member = NULL;

    require_means(text, value);
    for (size_t i = 0; i < json_array_size(value); i++)
        require_spans(span_next(&rest), json_array_get(value, i));
    json_object_foreach(value, name, member)
    {
        require_spans(span_member(text, value, name), member);
    }
}

static void body(struct bytes input)
{
    struct buffer text = { 0 };
    struct buffer compact = { 0 };
    json_t *object = NULL;
    json_t *lenient = NULL;

    buffer_append(&text, input.data, input.len);
    if (accepted(unicode_normalise(&text, &problem)) && text.len > 0 &&
        accepted(json_parse_object(&object, buffer_bytes(&text), "the body", &problem))) {
        require_spans(buffer_bytes(&text), object);
        span_append_compact(&compact, buffer_bytes(&text));
        require_means(buffer_bytes(&compact), object);
        REQUIRE(json_parse_any_numbers(&lenient, buffer_bytes(&text), "the body", &problem) ==
                ST_OK);
        REQUIRE(json_object_size(lenient) == json_object_size(object));
    }
    json_decref(lenient);
    json_decref(object);
    buffer_free(&compact);
    buffer_free(&text);
}

/* Any bytes stay inside their string, and UTF-8 comes through unchanged. */
static void echoed_text(struct bytes input)
{
    json_t *expected = json_stringn((const char *)input.data, input.len);
    json_t *object = NULL;
    struct buffer reply = { 0 };

    emit_open(&reply, NULL, '{');
    emit_text(&reply, "text", input);
    emit_close(&reply, '}');
    REQUIRE(json_parse_object(&object, buffer_bytes(&reply), "the reply", &problem) == ST_OK);
    REQUIRE(json_object_size(object) == 1 && memchr(reply.data, '\n', reply.len) == NULL);
    REQUIRE(expected == NULL || json_equal(expected, json_object_get(object, "text")));
    json_decref(object);
    json_decref(expected);
    buffer_free(&reply);
}

static enum jwt_flaw judge(struct bytes text)
{
    const struct jwt_expectations expected = { .audience = "api", .now = NOW };
    struct jwt token;
    enum jwt_flaw flaw = jwt_read(&token, text, &problem);

    if (flaw == JWT_SOUND) {
        REQUIRE(token.alg != NULL && token.signing_input.data == text.data);
        REQUIRE(token.signing_input.len < text.len && text.data[token.signing_input.len] == '.');
        flaw = jwt_check_claims(&token, &expected, &problem);
    }
    REQUIRE(flaw == JWT_SOUND || (problem.status < ST_OVERLOADED && problem.detail[0] != '\0'));
    jwt_free(&token);
    return flaw;
}

static void jwt(struct bytes input)
{
    (void)judge(input);
}

/* Whatever claims are issued make a token that is well formed. */
static void claims(struct bytes input)
{
    struct jwt_draft draft = { "EdDSA", "kid", "JWT", .ttl = take_byte(&input) };
    struct buffer token = { 0 };
    json_t *parsed = NULL;

    if (input.len == 0 || !accepted(json_parse_any_numbers(&parsed, input, "the claims", &problem)))
        return;
    draft.claims = parsed;
    draft.claims_text = input;
    if (accepted(jwt_append_signing_input(&token, &draft, NOW, &problem))) {
        buffer_append_string(&token, ".AA");
        enum jwt_flaw flaw = judge(buffer_bytes(&token));
        REQUIRE(flaw == JWT_SOUND || flaw > JWT_MALFORMED_CLAIMS);
        REQUIRE(draft.ttl == 0 || flaw != JWT_EXPIRED);
    }
    buffer_free(&token);
    json_decref(parsed);
}

parser *const parsers[] = { body, echoed_text, jwt, claims };
const size_t parser_count = COUNT_OF(parsers);
