#include <criterion/criterion.h>
#include <openssl/x509.h>

#include "core/base/encoding.h"
#include "tests/unit/keys/formats/openssl_keys.h"
#include "tests/unit/support/workspace.h"

static void expect_openssl_accepts_signature(const struct key_material *key, EVP_PKEY *judge,
                                             struct workspace *workspace)
{
    struct bytes message = bytes_of_string("message");
    struct sig_choices choices = { 0 };
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    uint8_t digest[32], signature[256];
    struct problem problem;

    cr_assert_eq(key_material_settle(key, PURPOSE_SIGN, &choices, &problem), ST_OK);
    hash_bytes(&hash_sha256, digest, message);
    struct sig_job job = {
        key->public_key,        key->private_key,
        choices.options,        choices.form == INPUT_DIGEST ? bytes_of(digest, 32) : message,
        .signature = signature, .signature_len = key->signature_max
    };

    key->type.family->sign(workspace, (struct sig_job *[]){ &job }, 1);
    cr_assert_eq(job.status, ST_OK);
    cr_assert(EVP_DigestVerifyInit(context, NULL, NULL, NULL, judge));
    cr_expect_eq(
        EVP_DigestVerify(context, signature, key->signature_max, message.data, message.len), 1);
    EVP_MD_CTX_free(context);
}

Test(material, generated_keys_satisfy_openssl)
{
    static const char *const names[] = { "rsa-2048", "ed25519" };
    struct workspace *workspace = workspace_new(&backend_gmp, 3);

    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct key_material *key;
        struct problem problem;
        struct key_type type;
        struct key_der der;

        cr_assert_eq(key_type_find(&type, names[i], &problem), ST_OK);
        cr_assert_eq(key_der_generate(&der, &type, workspace, &problem), ST_OK);
        const uint8_t *pkcs8 = der.private_key->data;
        EVP_PKEY *judge = d2i_AutoPrivateKey(NULL, &pkcs8, (long)der.private_key->len);
        EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(judge, NULL);

        cr_expect_eq(EVP_PKEY_check(context), 1);
        cr_assert_eq(key_material_load(&key, buffer_bytes(&der.public_key),
                                       secret_bytes(der.private_key), workspace, &problem),
                     ST_OK);
        cr_expect_str_eq(key->type.name, names[i]);
        expect_openssl_accepts_signature(key, judge, workspace);
        key_material_free(key);

        der.public_key.data[der.public_key.len - 9] ^= 2;
        cr_expect_eq(key_material_load(&key, buffer_bytes(&der.public_key),
                                       secret_bytes(der.private_key), workspace, &problem),
                     ST_BAD_KEY);
        key_der_free(&der);
        EVP_PKEY_CTX_free(context);
        EVP_PKEY_free(judge);
    }
    workspace_free(workspace);
}

Test(material, no_randomness_gives_no_key)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 3);
    struct problem problem;
    struct key_der der;

    workspace->rng = rng_failing;
    for (const struct key_type *type = key_types; type->family != NULL; type++) {
        cr_expect_eq(key_der_generate(&der, type, workspace, &problem), ST_SYSTEM);
        cr_expect_null(der.private_key);
    }
    workspace_free(workspace);
}

Test(material, other_rsa_sizes_are_named_but_cannot_be_asked_for)
{
    struct key_material *key = load_file(rsa_public_file(2561, 3));
    struct problem problem;
    struct key_type type;

    cr_expect_eq(key->signature_max, 321);
    cr_expect_str_eq(key->type.name, "rsa-2561");
    cr_expect_eq(key_type_find(&type, key->type.name, &problem), ST_BAD_REQUEST);
    cr_expect(strstr(problem.detail, "rsa-4096, ecdsa-p256"));
    key_material_free(key);
}

Test(material, ed25519_kid_is_that_of_rfc_8037)
{
    struct buffer file = { 0 };
    struct key_material *key;

    buffer_append_string(&file, "MCowBQYDK2VwAyEA11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=");
    key = load_file(file);
    cr_expect_str_eq(key->kid, "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k");
    key_material_free(key);
}

Test(material, rsa_kid_hashes_the_members_of_rfc_7638)
{
    struct key_material *key = load_file(rsa_public_file(1032, 65537));
    struct buffer jwk = { 0 }, kid = { 0 };
    uint8_t digest[32];

    buffer_append_string(&jwk, "{\"e\":\"AQAB\",\"kty\":\"RSA\",\"n\":\"");
    for (int i = 0; i < 1032 / 6; i++)
        buffer_append_string(&jwk, "_");
    buffer_append_string(&jwk, "\"}");
    cr_assert(EVP_Digest(jwk.data, jwk.len, digest, NULL, EVP_sha256(), NULL));
    base64_append(&kid, bytes_of(digest, sizeof digest), BASE64_URL);
    cr_expect_str_eq(key->kid, buffer_string(&kid));
    buffer_free(&jwk);
    buffer_free(&kid);
    key_material_free(key);
}
