#include "tests/unit/keys/formats/openssl_keys.h"

#include <criterion/criterion.h>
#include <openssl/encoder.h>

#include "tests/unit/support/workspace.h"

struct buffer openssl_file(EVP_PKEY *key, int selection, const char *format, const char *structure,
                           const char *cipher)
{
    OSSL_ENCODER_CTX *encoder = OSSL_ENCODER_CTX_new_for_pkey(key, selection, format, structure, 0);
    struct buffer file = { 0 };
    uint8_t *data = NULL;
    size_t len;

    if (cipher != NULL)
        cr_assert(OSSL_ENCODER_CTX_set_cipher(encoder, cipher, NULL) &&
                  OSSL_ENCODER_CTX_set_passphrase(encoder, (const uint8_t *)"word", 4));
    cr_assert(OSSL_ENCODER_to_data(encoder, &data, &len), "%s as %s", structure, format);
    buffer_append(&file, data, len);
    OPENSSL_free(data);
    OSSL_ENCODER_CTX_free(encoder);
    return file;
}

struct buffer openssl_pkcs8(EVP_PKEY *key, const char *format)
{
    return openssl_file(key, EVP_PKEY_KEYPAIR, format, "PrivateKeyInfo", NULL);
}

struct buffer openssl_spki(EVP_PKEY *key, const char *format)
{
    return openssl_file(key, EVP_PKEY_PUBLIC_KEY, format, "SubjectPublicKeyInfo", NULL);
}

struct buffer rsa_public_file(size_t bits, uint32_t e)
{
    uint8_t n[1100];
    struct buffer file = { 0 };
    struct der_writer out = der_writer_into(buffer_reserve(&file, 1200), 1200);
    size_t key = der_open(&out, DER_SEQUENCE);

    memset(n, 0xff, sizeof n);
    n[0] >>= (8 - bits % 8) % 8;
    der_write_unsigned(&out, bytes_of(n, (bits + 7) / 8));
    der_write_uint32(&out, e);
    der_close(&out, key);
    file.len = out.len;
    return file;
}

enum status import_file(struct imported_key *out, struct bytes file, struct problem *problem)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    enum status st = key_import(out, file, bytes_of(NULL, 0), workspace, problem);

    workspace_free(workspace);
    return st;
}

struct key_material *load_file(struct buffer file)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    struct problem problem = { 0 };
    struct imported_key imported;
    struct key_material *key;

    cr_assert_eq(import_file(&imported, buffer_bytes(&file), &problem), ST_OK, "%s",
                 problem.detail);
    cr_assert_eq(key_material_load(&key, buffer_bytes(&imported.der.public_key),
                                   secret_bytes(imported.der.private_key), workspace, &problem),
                 ST_OK, "%s", problem.detail);
    key_der_free(&imported.der);
    buffer_free(&file);
    workspace_free(workspace);
    return key;
}
