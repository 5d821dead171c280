#include "daemon/service/token.h"

#include <stdlib.h>

#include "core/base/encoding.h"
#include "daemon/json/emit.h"
#include "daemon/json/parse.h"

#define TOKEN_FORMAT 1
#define RATE_MAX 100000000
#define KEY_PERMISSIONS (ALLOW_READ | ALLOW_VERIFY | ALLOW_SIGN | ALLOW_JWT | ALLOW_MANAGE)

const char *const permission_names[PERMISSION_COUNT] = { "read",   "verify",  "sign", "jwt",
                                                         "manage", "metrics", "admin" };

static enum status read_allow(unsigned *allow, const struct members *members)
{
    json_t *words = NULL;
    enum status st = member_strings(members, "allow", 2 * (size_t)PERMISSION_COUNT, &words);

    if (st != ST_OK)
        return st;
    bool known = json_array_size(words) > 0;
    for (size_t i = 0; known && i < json_array_size(words); i++) {
        const char *word = json_string_value(json_array_get(words, i));
        unsigned bit = 0;

        while (bit < PERMISSION_COUNT && strcmp(word, permission_names[bit]) != 0)
            bit++;
        known = bit < PERMISSION_COUNT;
        *allow |= 1U << bit;
    }
    if (!known)
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"allow\" must list one or more of read, verify, sign, jwt, manage, metrics, "
                    "admin");
    return ST_OK;
}

static bool pattern_valid(const char *pattern)
{
    char name[KEY_NAME_MAX + 2];
    size_t len = strlen(pattern);

    if (len == 0 || len >= sizeof name)
        return false;
    memcpy(name, pattern, len + 1);
    if (name[len - 1] == '*')
        name[len - 1] = '\0';
    return name[0] == '\0' || key_name_valid(name);
}

static enum status read_keys(struct token *token, const struct members *members)
{
    bool admin = (token->allow & ALLOW_ADMIN) != 0;
    json_t *patterns = NULL;
    enum status st = member_strings(members, "keys", TOKEN_PATTERNS_MAX, &patterns);

    if (st != ST_OK)
        return st;
    if (json_array_size(patterns) == 0 && !admin && (token->allow & KEY_PERMISSIONS) != 0)
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"keys\" must name the keys that the token may use; [\"*\"] means all");
    for (size_t i = 0; i < json_array_size(patterns); i++) {
        const char *pattern = json_string_value(json_array_get(patterns, i));

        if (!pattern_valid(pattern))
            return FAIL(
                members->problem, ST_BAD_REQUEST,
                "\"%.64s\" in \"keys\" is not a key name, or the start of one and a final *",
                pattern);
        if (admin && strcmp(pattern, "*") != 0)
            return FAIL(members->problem, ST_BAD_REQUEST,
                        "an admin token can make any other token, so \"keys\" cannot limit it; "
                        "leave \"keys\" out, or allow \"manage\" instead");
    }
    token->keys = patterns == NULL || admin ? json_pack("[s]", "*") : json_deep_copy(patterns);
    return token->keys == NULL ? FAIL_NO_MEMORY(members->problem) : ST_OK;
}

enum status token_new(struct token **out, const char *name, const struct members *members)
{
    enum status st = ST_OK;

    if (!key_name_valid(name))
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "a token's name is 1 to %d of A-Za-z0-9_.- and starts with a letter or digit",
                    KEY_NAME_MAX);
    struct token *token = calloc(1, sizeof *token);
    if (token == NULL)
        return FAIL_NO_MEMORY(members->problem);
    atomic_init(&token->references, 1);
    memcpy(token->name, name, strlen(name) + 1);
    if ((st = read_allow(&token->allow, members)) != ST_OK ||
        (st = read_keys(token, members)) != ST_OK ||
        (st = member_number(members, "rate", 0, RATE_MAX, &token->rate.per_second)) != ST_OK) {
        token_release(token);
        return st;
    }
    token->rate.burst = token->rate.per_second;
    *out = token;
    return ST_OK;
}

/* Not json_dumps: threads share `keys`, and this only reads it. */
void token_emit_grants(struct buffer *out, const struct token *token)
{
    emit_open(out, "keys", '[');
    for (size_t i = 0; i < json_array_size(token->keys); i++)
        emit_string(out, NULL, json_string_value(json_array_get(token->keys, i)));
    emit_close(out, ']');
    emit_open(out, "allow", '[');
    for (unsigned bit = 0; bit < PERMISSION_COUNT; bit++) {
        if ((token->allow & 1U << bit) != 0)
            emit_string(out, NULL, permission_names[bit]);
    }
    emit_close(out, ']');
    emit_number(out, "rate", token->rate.per_second);
}

void token_encode(struct buffer *out, const struct token *token)
{
    emit_open(out, NULL, '{');
    emit_number(out, "format", TOKEN_FORMAT);
    emit_hex(out, "sha256", bytes_of(token->hash, sizeof token->hash));
    emit_number(out, "created", (uint64_t)token->created);
    emit_number(out, "expires", (uint64_t)token->expires);
    token_emit_grants(out, token);
    emit_close(out, '}');
}

enum status token_check_format(const char *name, struct bytes record, struct problem *problem)
{
    json_t *json = json_loadb((const char *)record.data, record.len, 0, NULL);
    json_int_t format = json_integer_value(json_object_get(json, "format"));

    json_decref(json);
    if (format <= TOKEN_FORMAT)
        return ST_OK;
    return FAIL(problem, ST_UNSUPPORTED,
                "the token \"%s\" has format %" JSON_INTEGER_FORMAT
                " and this program reads format %d; use a newer Sealwax",
                name, format, TOKEN_FORMAT);
}

enum status token_decode(struct token **out, const char *name, struct bytes record,
                         struct problem *problem)
{
    struct members members = { .problem = problem };
    struct token *token = NULL;
    json_int_t created = 0;
    json_int_t expires = 0;
    const char *hash = NULL;
    json_int_t format = 0;
    enum status st = json_parse_object(&members.object, record, "the record", problem);

    if (st == ST_OK && json_unpack(members.object, "{s:I}", "format", &format) == 0 &&
        format == TOKEN_FORMAT &&
        json_unpack(members.object, "{s:s,s:I,s:I}", "sha256", &hash, "created", &created,
                    "expires", &expires) == 0 &&
        created >= 0 && expires >= 0 && strlen(hash) == 2 * sizeof token->hash &&
        (st = token_new(&token, name, &members)) == ST_OK &&
        hex_decode(token->hash, bytes_of_string(hash)) == ST_OK) {
        token->created = (time_t)created;
        token->expires = (time_t)expires;
        *out = token;
    } else {
        token_release(token);
        if (st != ST_NO_MEMORY && (st = token_check_format(name, record, problem)) == ST_OK)
            st = FAIL(problem, ST_STORE_DAMAGED,
                      "the record of token \"%s\" is not in format %d, the one this version reads",
                      name, TOKEN_FORMAT);
    }
    json_decref(members.object);
    return st;
}

struct token *token_retain(struct token *token)
{
    atomic_fetch_add(&token->references, 1);
    return token;
}

void token_release(struct token *token)
{
    if (token != NULL && atomic_fetch_sub(&token->references, 1) == 1) {
        json_decref(token->keys);
        free(token);
    }
}

bool token_expired(const struct token *token, time_t now)
{
    return token->expires != 0 && now >= token->expires;
}

bool token_covers(const struct token *token, const char *key_name)
{
    for (size_t i = 0; i < json_array_size(token->keys); i++) {
        const json_t *entry = json_array_get(token->keys, i);
        const char *pattern = json_string_value(entry);
        size_t len = json_string_length(entry);

        /* Comparing the NUL too makes the match exact. */
        if (strncmp(pattern, key_name, pattern[len - 1] == '*' ? len - 1 : len + 1) == 0)
            return true;
    }
    return false;
}
