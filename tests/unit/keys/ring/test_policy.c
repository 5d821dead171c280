#include <criterion/criterion.h>
#include <openssl/rsa.h>
#include <stdio.h>

#include "tests/unit/keys/formats/openssl_keys.h"

#define HASH OPTION_BIT(OPTION_HASH)
#define PADDING OPTION_BIT(OPTION_PADDING)
#define SALT OPTION_BIT(OPTION_SALT_LENGTH)
#define PSS_WITH(salt)                                                                             \
    {                                                                                              \
        PADDING | SALT, .options.padding = PADDING_PSS, .options.salt_length = (salt)              \
    }
#define PSS_ONLY "{\"paddings\":[\"pss\"]}"
#define LONG_SALT "{\"paddings\":[\"pss\"],\"min_salt_length\":40}"

static const struct key_type rsa = { &key_family_rsa, 2048, "rsa-2048" };
static const struct key_type ed25519 = { &key_family_ed25519, 0, "ed25519" };
static struct problem problem;

static enum status apply(struct key_policy *policy, const struct key_type *type, const char *text)
{
    json_t *members = json_loads(text, 0, NULL);
    enum status st;

    cr_assert_not_null(members, "%s", text);
    st = policy_apply(policy, type, members, &problem);
    json_decref(members);
    return st;
}

static void expect_json(const struct key_policy *policy, const struct key_type *type,
                        const char *text)
{
    json_t *got = policy_to_json(policy, type), *expected = json_loads(text, 0, NULL);

    cr_expect(json_equal(got, expected), "%s", text);
    json_decref(got);
    json_decref(expected);
}

Test(policy, json_round_trips_and_leaves_out_what_does_not_apply)
{
    const char *all =
        "{\"paddings\":[\"pss\",\"pkcs1\"],\"hashes\":[\"sha512\",\"sha1\"],"
        "\"min_salt_length\":20,\"allow_sha1\":true,\"allow_hash_none\":true,"
        "\"min_verify_version\":3,\"min_sign_version\":4,"
        "\"rotate_every\":4294967295,\"allow_rotation\":false,\"publish\":true,\"disabled\":false,"
        "\"deletable\":true}";
    struct key_policy policy = policy_default(&ed25519, NULL);

    expect_json(&policy, &ed25519,
                "{\"min_verify_version\":1,\"min_sign_version\":0,\"rotate_every\":0,"
                "\"allow_rotation\":true,\"publish\":false,"
                "\"disabled\":false,\"deletable\":false}");
    cr_expect_eq(apply(&policy, &ed25519, PSS_ONLY), ST_BAD_REQUEST);
    policy = policy_default(&rsa, NULL);
    cr_expect_eq(apply(&policy, &rsa, all), ST_OK);
    expect_json(&policy, &rsa, all);

    policy = policy_default(&rsa, &(struct key_restrictions){ true, &hash_sha384, 48 });
    cr_expect(policy.padding_count == 1 && policy.paddings[0] == PADDING_PSS);
    cr_expect(policy.hashes[0] == &hash_sha384 && policy.min_salt_length == 48);
}

Test(policy, a_bad_member_is_named_and_changes_nothing)
{
    static const struct {
        const char *member;
        enum status status;
        const char *words;
    } cases[] = {
        { "\"publsh\":true", ST_UNKNOWN_MEMBER, "publsh" },
        { "\"disabled\":1", ST_BAD_REQUEST, "disabled" },
        { "\"rotate_every\":-1", ST_BAD_REQUEST, "rotate_every" },
        { "\"rotate_every\":4294967296", ST_BAD_REQUEST, "rotate_every" },
        { "\"rotate_every\":1.5", ST_BAD_REQUEST, "rotate_every" },
        { "\"min_verify_version\":0", ST_BAD_REQUEST, "min_verify_version" },
        { "\"paddings\":[]", ST_BAD_REQUEST, "paddings" },
        { "\"paddings\":\"pss\"", ST_BAD_REQUEST, "paddings" },
        { "\"paddings\":[\"pss\",\"pss\"]", ST_BAD_REQUEST, "twice" },
        { "\"paddings\":[\"oaep\"]", ST_BAD_REQUEST, "oaep" },
        { "\"paddings\":[\"iso9796-2\",\"pss\"]", ST_BAD_REQUEST, "only one" },
        { "\"paddings\":[\"pss\",\"pkcs1\",\"iso9796-2-ds1\"]", ST_BAD_REQUEST, "only one" },
        { "\"paddings\":[\"iso9796-2\",\"iso9796-2-ds1\"]", ST_BAD_REQUEST, "only one" },
        { "\"hashes\":[\"md5\"]", ST_BAD_REQUEST, "md5" },
        { "\"hashes\":[256]", ST_BAD_REQUEST, "hashes" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct key_policy policy = policy_default(&rsa, NULL);
        char text[128];

        snprintf(text, sizeof text, "{\"deletable\":true,%s}", cases[i].member);
        cr_expect_eq(apply(&policy, &rsa, text), cases[i].status, "%s", text);
        cr_expect(strstr(problem.detail, cases[i].words), "%s", problem.detail);
        cr_expect(!policy.deletable && policy.padding_count == 2);
    }
}

Test(policy, a_recovery_padding_is_for_life)
{
    for (enum padding from = 0; from < PADDING_COUNT; from++) {
        for (enum padding to = 0; to < PADDING_COUNT; to++) {
            struct key_policy before = { .paddings = { from }, .padding_count = 1 };
            struct key_policy after = { .paddings = { to }, .padding_count = 1 };
            bool allowed = from == to || (from <= PADDING_PSS && to <= PADDING_PSS);

            cr_expect_eq(policy_check_change(&before, &after, &problem),
                         allowed ? ST_OK : ST_BAD_REQUEST, "%d to %d", from, to);
        }
    }
}

Test(policy, members_come_from_a_query)
{
    struct key_policy policy = policy_default(&rsa, NULL);
    json_t *members = json_object();

    cr_expect_eq(policy_member_from_text(members, "hashes", "SHA-512, sha256", &problem), ST_OK);
    cr_expect_eq(policy_member_from_text(members, "publish", "true", &problem), ST_OK);
    cr_expect_eq(policy_member_from_text(members, "rotate_every", "60", &problem), ST_OK);
    cr_expect_eq(policy_member_from_text(members, "publish", "false", &problem), ST_BAD_REQUEST);
    cr_expect_eq(policy_member_from_text(members, "disabled", "\xff", &problem), ST_BAD_REQUEST);
    cr_expect_eq(policy_member_from_text(members, "colour", "red", &problem), ST_UNKNOWN_MEMBER);
    cr_assert_eq(policy_apply(&policy, &rsa, members, &problem), ST_OK);
    cr_expect(policy.hash_count == 2 && policy.hashes[0] == &hash_sha512);
    cr_expect(policy.publish && policy.rotate_every == 60);
    cr_expect_eq(policy_member_from_text(members, "disabled", "yes", &problem), ST_OK);
    cr_expect_eq(policy_apply(&policy, &rsa, members, &problem), ST_BAD_REQUEST);
    json_decref(members);
}

Test(policy, key_sets_are_cached_for_under_half_a_rotation)
{
    static const uint32_t cases[][2] = { { 0, 300 },   { 1, 0 },     { 10, 4 },
                                         { 600, 299 }, { 601, 300 }, { UINT32_MAX, 300 } };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_eq(policy_cache_lifetime(&(struct key_policy){ .rotate_every = cases[i][0] }),
                     cases[i][1]);
}

static enum status settle(const struct key_material *key, const char *members, enum purpose purpose,
                          struct sig_choices *choices)
{
    struct key_policy policy = policy_default(&key->type, NULL);

    cr_assert_eq(apply(&policy, &key->type, members), ST_OK);
    return policy_settle(&policy, key, purpose, choices, &problem);
}

static void expect_defaults(const struct key_material *key)
{
    struct {
        const char *policy;
        enum purpose purpose;
        struct sig_choices choices;
        unsigned set;
        size_t hash_size;
        int salt;
    } cases[] = {
        { "{}", PURPOSE_SIGN, { 0 }, HASH | PADDING, 32, 0 },
        { "{\"hashes\":[\"sha384\"]}", PURPOSE_SIGN, { 0 }, HASH | PADDING, 48, 0 },
        { "{\"allow_sha1\":true}",
          PURPOSE_SIGN,
          { HASH, .options = { .hash = &hash_sha1 } },
          HASH | PADDING,
          20,
          0 },
        { "{}", PURPOSE_SIGN, PSS_WITH(SALT_MAX), HASH | PADDING | SALT, 32, 222 },
        { "{}", PURPOSE_VERIFY, PSS_WITH(SALT_HASH), HASH | PADDING | SALT, 32, 32 },
        { PSS_ONLY, PURPOSE_SIGN, { 0 }, HASH | PADDING | SALT, 32, 32 },
        { LONG_SALT, PURPOSE_SIGN, { 0 }, HASH | PADDING | SALT, 32, 40 },
        { LONG_SALT, PURPOSE_VERIFY, { 0 }, HASH | PADDING, 32, SALT_ANY },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sig_choices *got = &cases[i].choices;

        cr_assert_eq(settle(key, cases[i].policy, cases[i].purpose, got), ST_OK, "case %zu", i);
        cr_expect(got->set == cases[i].set && got->options.hash->size == cases[i].hash_size &&
                      got->options.salt_length == cases[i].salt,
                  "case %zu", i);
    }
    cr_expect_eq(cases[COUNT_OF(cases) - 1].choices.options.min_salt_length, 40);
}

static void expect_refusals(const struct key_material *key, enum purpose purpose)
{
    struct {
        const char *policy;
        struct sig_choices choices;
        enum status status;
        const char *words;
    } cases[] = {
        { "{}", PSS_WITH(223), ST_BAD_REQUEST, "222" },
        { "{}", { .set = SALT }, ST_BAD_REQUEST, "salt_length" },
        { "{}", { .set = OPTION_BIT(OPTION_LOW_S) }, ST_BAD_REQUEST, "low_s" },
        { "{}", { .set = OPTION_BIT(OPTION_TRAILER) }, ST_BAD_REQUEST, "trailer" },
        { "{}", { PADDING, .options = { .padding = PADDING_ISO9796_2 } }, ST_POLICY, "iso9796-2" },
        { "{}", { HASH, .options = { .hash = &hash_sha1 } }, ST_POLICY, "allow_sha1" },
        { "{\"hashes\":[\"sha1\"]}", { 0 }, ST_POLICY, "allow_sha1" },
        { "{\"hashes\":[\"sha384\"]}",
          { HASH, .options = { .hash = &hash_sha256 } },
          ST_POLICY,
          "sha256" },
        { "{\"disabled\":true}", { 0 }, ST_POLICY, "disabled" },
        { PSS_ONLY, { PADDING, .options = { .padding = PADDING_PKCS1 } }, ST_POLICY, "pkcs1" },
        { LONG_SALT, PSS_WITH(SALT_HASH), ST_POLICY, "min_salt_length" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cr_expect_eq(settle(key, cases[i].policy, purpose, &cases[i].choices), cases[i].status,
                     "case %zu", i);
        cr_expect(strstr(problem.detail, cases[i].words), "case %zu: %s", i, problem.detail);
    }
}

Test(policy, settles_defaults_and_refuses_by_name)
{
    EVP_PKEY *pair = EVP_RSA_gen(2048);
    struct key_material *key = load_file(openssl_pkcs8(pair, "DER"));
    struct key_material *public_key = load_file(openssl_spki(pair, "DER"));

    expect_defaults(key);
    expect_refusals(key, PURPOSE_SIGN);
    expect_refusals(key, PURPOSE_VERIFY);
    cr_expect_eq(settle(public_key, "{}", PURPOSE_VERIFY, &(struct sig_choices){ 0 }), ST_OK);
    cr_expect_eq(settle(public_key, "{}", PURPOSE_SIGN, &(struct sig_choices){ 0 }), ST_POLICY);
    key_material_free(key);
    key_material_free(public_key);
    EVP_PKEY_free(pair);
}
