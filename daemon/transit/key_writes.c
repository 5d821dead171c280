/* Routes that make and change keys. Each turns Transit's parameters into policy members. */
#include <ctype.h>
#include <stdio.h>

#include "daemon/service/key_admin.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/key_object.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/names.h"
#include "daemon/transit/transit.h"

#define ROTATION_PERIOD_MIN 3600
#define NOT_OFFERED "exportable", "allow_plaintext_backup", "derived", "convergent_encryption"

typedef enum status policy_handler(struct exchange *exchange, const struct members *body,
                                   json_t *policy);

static enum status with_policy(struct exchange *exchange, policy_handler *handle)
{
    const struct members body = exchange_members(exchange);
    json_t *policy = json_object();
    enum status st =
        policy == NULL ? FAIL_NO_MEMORY(body.problem) : handle(exchange, &body, policy);

    json_decref(policy);
    return st;
}

static enum status set(json_t *policy, const char *name, json_t *value, struct problem *problem)
{
    return json_object_set_new(policy, name, value) == 0 ? ST_OK : FAIL_NO_MEMORY(problem);
}

/* What create, import and config all take. */
static enum status read_common(const struct members *body, json_t *policy)
{
    static const char *const not_offered[] = { NOT_OFFERED };
    int64_t period = -1;
    enum status st = ST_OK;

    for (size_t i = 0; i < COUNT_OF(not_offered); i++) {
        bool wanted = false;

        if ((st = loose_bool(body, not_offered[i], &wanted)) != ST_OK)
            return st;
        if (wanted)
            return FAIL(body->problem, ST_UNSUPPORTED,
                        "\"%s\" is not offered; keys here are plain signing keys, of which only "
                        "the public half can be exported",
                        not_offered[i]);
    }
    if ((st = loose_duration(body, "auto_rotate_period", &period)) != ST_OK || period < 0)
        return st;
    if (period != 0 && period < ROTATION_PERIOD_MIN)
        return FAIL(body->problem, ST_BAD_REQUEST,
                    "\"auto_rotate_period\" must be 0, or at least an hour");
    return set(policy, "rotate_every", json_integer(period), body->problem);
}

static enum status read_new_key(const struct members *body, bool any_case, struct key_type *type,
                                json_t *policy)
{
    const char *asked = "aes256-gcm96";
    char name[sizeof type->name + 1]; /* so that one which is cut short matches none */
    enum status st = loose_string(body, "type", &asked);

    if (st != ST_OK)
        return st;
    (void)snprintf(name, sizeof name, "%s", asked);
    for (char *c = name; any_case && *c != '\0'; c++)
        *c = (char)tolower((unsigned char)*c);
    if ((st = transit_type_find(type, name, body->problem)) != ST_OK ||
        (st = read_common(body, policy)) != ST_OK ||
        (type->family->options & OPTION_BIT(OPTION_HASH)) == 0 ||
        (st = set(policy, "allow_sha1", json_true(), body->problem)) != ST_OK)
        return st;
    return set(policy, "allow_hash_none", json_true(), body->problem);
}

static enum status create_with(struct exchange *exchange, const struct members *body,
                               json_t *policy)
{
    static const char *const known[] = { "type", "auto_rotate_period", NOT_OFFERED, NULL };
    const char *name = exchange->path.part[0];
    const struct key *key = NULL;
    struct key_type type;
    enum status st = read_new_key(body, false, &type, policy);

    if (st != ST_OK)
        return st;
    envelope_survey(exchange, body, known);
    st = key_admin_create(&exchange->call, &key, name, type.name, policy);
    if (st == ST_NAME_TAKEN) {
        envelope_warn(exchange, "the key already existed, and was not changed");
        st = call_find_key(&exchange->call, &key, ALLOW_MANAGE, name);
    }
    return transit_reply_with_key(exchange, st, key);
}

static enum status create_key(struct exchange *exchange)
{
    return with_policy(exchange, create_with);
}

static enum status read_floors(struct exchange *exchange, const struct members *body,
                               json_t *policy)
{
    int64_t verify = INT64_MIN; /* absent: loose_int never gives it */
    int64_t sign = INT64_MIN;
    enum status st = ST_OK;

    if ((st = loose_int(body, "min_decryption_version", &verify)) != ST_OK ||
        (st = loose_int(body, "min_encryption_version", &sign)) != ST_OK)
        return st;
    if (verify == 0) {
        envelope_warn(exchange, "versions start at 1, so min_decryption_version was set to 1");
        verify = 1;
    }
    if (verify != INT64_MIN)
        st = set(policy, "min_verify_version", json_integer(verify), body->problem);
    if (st == ST_OK && sign != INT64_MIN)
        st = set(policy, "min_sign_version", json_integer(sign), body->problem);
    return st;
}

static enum status configure_with(struct exchange *exchange, const struct members *body,
                                  json_t *policy)
{
    static const char *const known[] = { "min_decryption_version",
                                         "min_encryption_version",
                                         "deletion_allowed",
                                         "auto_rotate_period",
                                         NOT_OFFERED,
                                         NULL };
    const struct key *key = NULL;
    bool deletable = false;
    enum status st = ST_OK;

    if ((st = read_common(body, policy)) != ST_OK ||
        (st = read_floors(exchange, body, policy)) != ST_OK ||
        (st = loose_bool(body, "deletion_allowed", &deletable)) != ST_OK ||
        (json_object_get(body->object, "deletion_allowed") != NULL &&
         (st = set(policy, "deletable", json_boolean(deletable), body->problem)) != ST_OK))
        return st;
    envelope_survey(exchange, body, known);
    st = key_admin_update(&exchange->call, &key, exchange->path.part[0], policy);
    return transit_reply_with_key(exchange, st, key);
}

static enum status configure_key(struct exchange *exchange)
{
    return with_policy(exchange, configure_with);
}

static enum status rotate_key(struct exchange *exchange)
{
    static const char *const known[] = { NULL };
    const struct members body = exchange_members(exchange);
    const struct key *key = NULL;
    enum status st = key_admin_rotate(&exchange->call, &key, exchange->path.part[0], 0);

    envelope_survey(exchange, &body, known);
    return transit_reply_with_key(exchange, st, key);
}

static enum status read_version(const struct members *body, const char *name, uint32_t least,
                                uint32_t *out)
{
    int64_t number = 0;
    enum status st = loose_int(body, name, &number);

    if (st != ST_OK)
        return st;
    if (number < least || number > UINT32_MAX)
        return FAIL(body->problem, ST_BAD_REQUEST, "\"%s\" must be one of the key's versions",
                    name);
    *out = (uint32_t)number;
    return ST_OK;
}

static enum status trim_key(struct exchange *exchange)
{
    static const char *const known[] = { "min_available_version", NULL };
    const struct members body = exchange_members(exchange);
    const struct key *key = NULL;
    uint32_t keep_from = 0;
    enum status st = read_version(&body, "min_available_version", 1, &keep_from);

    envelope_survey(exchange, &body, known);
    if (st == ST_OK)
        st = key_admin_trim(&exchange->call, &key, exchange->path.part[0], keep_from);
    return transit_reply_with_key(exchange, st, key);
}

static enum status delete_key(struct exchange *exchange)
{
    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    return key_admin_delete(&exchange->call, exchange->path.part[0]);
}

/* The parcel points into the body, or into `ciphertext`. */
static enum status read_parcel(const struct members *body, struct key_parcel *parcel,
                               struct buffer *ciphertext)
{
    static const struct hash *const oaep_hashes[] = { &hash_sha1, &hash_sha224, &hash_sha256,
                                                      &hash_sha384, &hash_sha512 };
    const char *hash_name = "SHA256";
    enum status st = ST_OK;

    if ((st = loose_string(body, "hash_function", &hash_name)) != ST_OK ||
        (st = loose_text(body, "public_key", &parcel->contents)) != ST_OK ||
        (st = loose_base64(body, "ciphertext", ciphertext)) != ST_OK)
        return st;
    if (ciphertext->len == 0 && parcel->contents.len == 0)
        return FAIL(body->problem, ST_BAD_REQUEST, "send \"ciphertext\", or else \"public_key\"");
    if (ciphertext->len == 0)
        return ST_OK;
    for (size_t i = 0; i < COUNT_OF(oaep_hashes); i++) {
        if (strcasecmp(hash_name, oaep_hashes[i]->name) == 0) {
            *parcel = (struct key_parcel){ oaep_hashes[i], buffer_bytes(ciphertext) };
            return ST_OK;
        }
    }
    return FAIL(body->problem, ST_BAD_REQUEST,
                "\"hash_function\" must be SHA1, SHA224, SHA256, SHA384 or SHA512");
}

static enum status import_with(struct exchange *exchange, const struct members *body,
                               json_t *policy)
{
    struct key_parcel parcel = { 0 };
    struct buffer ciphertext = { 0 };
    struct key_type type;
    bool rotates = false;
    enum status st = ST_OK;

    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    if ((st = read_new_key(body, true, &type, policy)) == ST_OK &&
        (st = loose_bool(body, "allow_rotation", &rotates)) == ST_OK &&
        (st = set(policy, "allow_rotation", json_boolean(rotates), body->problem)) == ST_OK &&
        (st = read_parcel(body, &parcel, &ciphertext)) == ST_OK)
        st = key_admin_import_parcel(&exchange->call, exchange->path.part[0], &type, &parcel,
                                     policy);
    buffer_free(&ciphertext);
    return st;
}

static enum status import_key(struct exchange *exchange)
{
    return with_policy(exchange, import_with);
}

/* The private half of a newest version that is only public completes it. Any other key is added. */
static enum status import_unnumbered(struct call *call, const char *name,
                                     const struct key_parcel *parcel, bool is_private)
{
    const struct key *key = NULL;
    uint32_t incomplete = 0;

    if (is_private && call_find_key(call, &key, ALLOW_MANAGE, name) == ST_OK &&
        key_newest_version(key)->material->private_key == NULL)
        incomplete = key_newest_version(key)->number;
    key_release(key);

    enum status st = key_admin_import_version(call, name, incomplete, parcel);
    return incomplete != 0 && st == ST_BAD_KEY ? key_admin_import_version(call, name, 0, parcel)
                                               : st;
}

static enum status import_version(struct exchange *exchange)
{
    const struct members body = exchange_members(exchange);
    struct key_parcel parcel = { 0 };
    struct buffer ciphertext = { 0 };
    const char *name = exchange->path.part[0];
    uint32_t number = 0;
    enum status st = ST_OK;

    exchange->reply.status = MHD_HTTP_NO_CONTENT;
    if ((st = read_version(&body, "version", 0, &number)) == ST_OK &&
        (st = read_parcel(&body, &parcel, &ciphertext)) == ST_OK)
        st = number != 0 ? key_admin_import_version(&exchange->call, name, number, &parcel)
                         : import_unnumbered(&exchange->call, name, &parcel, ciphertext.len > 0);
    buffer_free(&ciphertext);
    return st;
}

/* A key that the native API made under such a name is served, but no new one is made. */
static enum status check_new_name(struct exchange *exchange)
{
    if (transit_name_valid(exchange->path.part[0]))
        return ST_OK;
    return FAIL(&exchange->call.problem, ST_BAD_REQUEST, "a name ends with a letter, digit or _");
}

const struct route transit_key_routes[] = {
    { "POST", "keys/*", "key.create", ALLOW_MANAGE, .names_key = true, .lane = LANE_KEYS,
      .begin = check_new_name, .handle = create_key },
    { "DELETE", "keys/*", "key.delete", ALLOW_MANAGE, .names_key = true, .lane = LANE_STORE,
      .handle = delete_key },
    { "POST", "keys/*/config", "key.update", ALLOW_MANAGE, .names_key = true, .lane = LANE_STORE,
      .handle = configure_key },
    { "POST", "keys/*/rotate", "key.rotate", ALLOW_MANAGE, .names_key = true, .lane = LANE_KEYS,
      .handle = rotate_key },
    { "POST", "keys/*/trim", "key.trim", ALLOW_MANAGE, .names_key = true, .lane = LANE_STORE,
      .handle = trim_key },
    { "POST", "keys/*/import", "key.import", ALLOW_MANAGE, .names_key = true, .lane = LANE_KEYS,
      .begin = check_new_name, .handle = import_key },
    { "POST", "keys/*/import_version", "key.import", ALLOW_MANAGE, .names_key = true,
      .lane = LANE_KEYS, .handle = import_version },
    { 0 },
};
