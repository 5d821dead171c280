/* sealwax jwt ... Claims pass as text, so that numbers of any size and precision survive. */
#include "client/cli/command.h"
#include "client/cli/files.h"
#include "client/cli/output.h"
#include "core/base/encoding.h"

#define TEXT_MAX ((size_t)1 << 20)

static json_t *parse_claims(struct bytes text, json_error_t *error)
{
    return json_loadb((const char *)text.data, text.len,
                      JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, error);
}

/* Appends what stands between the braces of an object, after a comma if `out` needs one. */
static void append_members(struct buffer *out, struct bytes object)
{
    object = saved_trim(object);
    if (object.len < 2 || out->failed)
        return;
    const uint8_t *first = object.data + 1;
    size_t len = object.len - 2;
    if (memchr(first, '"', len) == NULL)
        return;
    buffer_append_string(out, out->data[out->len - 1] == '{' ? "" : ",");
    buffer_append(out, first, len);
}

static void append_object(struct buffer *out, const json_t *object)
{
    struct buffer text = { 0 };

    json_append(&text, object);
    out->failed |= text.failed;
    append_members(out, buffer_bytes(&text));
    buffer_free(&text);
}

static enum status read_claims(struct run *run, const json_t *named, struct buffer *text)
{
    const char *source = run_operand(run, 1, "{}");
    json_error_t error;
    enum status st = ST_OK;

    if (run->operand_count < 2 && json_object_size(named) == 0)
        return FAIL_USAGE(run, "give the claims as JSON, a file, - for standard input, or --sub");
    if (source[strspn(source, " \t\r\n")] == '{')
        buffer_append_string(text, source);
    else if ((st = file_read_text(text, source, TEXT_MAX, &run->problem)) != ST_OK)
        return st;
    json_t *claims = parse_claims(saved_trim(buffer_bytes(text)), &error);
    if (claims == NULL)
        st = FAIL(&run->problem, ST_BAD_JSON, "the claims are not JSON: %s, in line %d", error.text,
                  error.line);
    else if (!json_is_object(claims))
        st = FAIL(&run->problem, ST_BAD_JSON, "the claims must be a JSON object");
    json_decref(claims);
    return st;
}

/* Moves the options that are claims out of the request's members. */
static enum status take_named_claims(struct run *run, json_t *named)
{
    static const char *const names[] = { "iss", "sub", "aud" };

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        json_t *value = json_object_get(run->members, names[i]);

        if (value != NULL && (json_object_set(named, names[i], value) != 0 ||
                              json_object_del(run->members, names[i]) != 0))
            return FAIL_NO_MEMORY(&run->problem);
    }
    return ST_OK;
}

static void show_token(const json_t *reply)
{
    say(stdout, "%s", text_of(reply, "token"));
}

static enum status issue(struct run *run)
{
    struct request request = { "POST", "keys", run->operands[0], "jwt", .expects = "token" };
    json_t *named = json_object();
    struct buffer claims = { 0 };
    struct buffer body = { 0 };
    enum status st = ST_OK;

    if ((st = take_named_claims(run, named)) == ST_OK &&
        (st = read_claims(run, named, &claims)) == ST_OK) {
        buffer_append_string(&body, "{\"claims\":{");
        append_object(&body, named);
        append_members(&body, buffer_bytes(&claims));
        buffer_append_string(&body, "}");
        append_object(&body, run->members);
        buffer_append_string(&body, "}");
        request.body = buffer_bytes(&body);
        st = body.failed ? FAIL_NO_MEMORY(&run->problem) : run_show(run, request, show_token);
    }
    json_decref(named);
    buffer_free(&claims);
    buffer_free(&body);
    return st;
}

static enum status show_claims(struct run *run, const char *token)
{
    const char *start = token + strcspn(token, ".");
    struct bytes text =
        *start == '\0' ? bytes_of("", 0) : bytes_of(start + 1, strcspn(start + 1, "."));
    struct buffer claims = { 0 };
    enum status st = ST_OK;

    if (buffer_reserve(&claims, base64_decoded_max(text.len)) == NULL)
        st = FAIL_NO_MEMORY(&run->problem);
    else if (base64_decode(claims.data, &claims.len, text) != ST_OK)
        st = FAIL_STRANGE_REPLY(&run->problem);
    else
        print_json_text(buffer_bytes(&claims));
    buffer_free(&claims);
    return st;
}

static enum status read_token(struct run *run)
{
    const char *path = run_operand(run, 1, "-");
    struct buffer text = { 0 };

    if (strncmp(path, "eyJ", 3) == 0 && strlen(path) > 40) /* how every JSON header starts */
        return FAIL_USAGE(run, "other users can see arguments, so a JWT is never one; give it in a "
                               "file or on standard input");
    enum status st = file_read_text(&text, path, TEXT_MAX, &run->problem);
    if (st == ST_OK) {
        struct buffer token = { 0 };

        /* Escaped, a NUL or a stray byte reaches the daemon, which finds the JWT malformed. */
        printable_append(&token, saved_trim(buffer_bytes(&text)));
        st = member_set(run->members, "token", json_string(buffer_string(&token)), &run->problem);
        buffer_wipe(&token);
    }
    buffer_wipe(&text);
    return st;
}

static enum status verify(struct run *run)
{
    const struct request request = { "POST", "keys", run->operands[0], "jwt/verify",
                                     .json = run->members };
    struct reply reply = { 0 };
    enum status st = read_token(run);

    if (st == ST_OK && (st = run_send(run, request, &reply)) == ST_OK &&
        !json_is_boolean(json_object_get(reply.json, "valid")))
        st = FAIL_STRANGE_REPLY(&run->problem);
    if (st == ST_OK) {
        st = flag_of(reply.json, "valid") ? ST_OK : ST_INVALID_SIGNATURE;
        if (run->json)
            print_json_text(buffer_bytes(&reply.body));
        else if (st == ST_OK)
            st = show_claims(run, text_of(run->members, "token"));
        else
            say(stderr, "INVALID (%s): %s", text_of(reply.json, "reason"),
                text_of(reply.json, "detail"));
    }
    reply_free(&reply);
    return st;
}

static enum status show_key_set(struct run *run)
{
    const struct request request = { "GET", "keys", run->operands[0], "jwks", .expects = "keys" };

    return run_show(run, request, print_json);
}

static const struct option sign_options[] = {
    { "sub", "TEXT", OPTION_TEXT, "sub", .help = "adds the claim that names the subject" },
    { "aud", "TEXT", OPTION_TEXT, "aud", .help = "adds the claim that names the audience" },
    { "iss", "TEXT", OPTION_TEXT, "iss", .help = "adds the claim that names the issuer" },
    { "ttl", "TIME", OPTION_DURATION, "ttl", .help = "adds iat and exp, for a life such as 10m" },
    { "alg", "ALG", OPTION_TEXT, "alg", "default: the key's",
      .choices = "RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 ES256K EdDSA ML-DSA-44 "
                 "ML-DSA-65 ML-DSA-87" },
    { "typ", "TEXT", OPTION_TEXT, "typ", .help = "the header's type (default JWT)" },
    { 0 },
};

static const struct option verify_options[] = {
    { "aud", "TEXT", OPTION_TEXT, "audience", .help = "must be in aud; needed if the JWT has one" },
    { "iss", "TEXT", OPTION_TEXT, "issuer", .help = "must equal iss" },
    { "leeway", "TIME", OPTION_DURATION, "leeway", .help = "tolerance for exp and nbf" },
    { 0 },
};

const struct command jwt_commands[] = {
    { "jwt",
      "sign",
      "KEY [CLAIMS]",
      1,
      2,
      issue,
      "Issue a JSON Web Token",
      { sign_options },
      "CLAIMS is a JSON object, a file that holds one, or - for standard input.",
      "sealwax jwt sign login --sub build --aud deploy --ttl 10m\n"
      "sealwax jwt sign login '{\"scope\": \"read\"}' --ttl 1h" },
    { "jwt",
      "verify",
      "KEY [FILE]",
      1,
      2,
      verify,
      "Check a JSON Web Token and print its claims",
      { verify_options },
      "Without FILE, reads standard input. Exits with 1 if the JWT does not pass.",
      "sealwax jwt verify login --aud deploy < token.jwt" },
    { "jwt", "keys", "KEY", 1, 1, show_key_set, "Print a key's JWK Set",
      .examples = "sealwax jwt keys login > jwks.json" },
    { 0 },
};
