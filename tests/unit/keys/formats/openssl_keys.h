/* Keys and key files made by OpenSSL. Whatever goes wrong fails the test. */
#pragma once

#include <openssl/evp.h>

#include "keys/formats/import.h"

/* `format` is PEM or DER; `structure` is as for OSSL_ENCODER; `cipher` may be NULL. */
struct buffer openssl_file(EVP_PKEY *key, int selection, const char *format, const char *structure,
                           const char *cipher);

struct buffer openssl_pkcs8(EVP_PKEY *key, const char *format);
struct buffer openssl_spki(EVP_PKEY *key, const char *format);

/* A PKCS#1 public key whose n is `bits` ones. */
struct buffer rsa_public_file(size_t bits, uint32_t e);

/* key_import on a workspace of its own. */
enum status import_file(struct imported_key *out, struct bytes file, struct problem *problem);

/* Imports and loads a file, and frees it. */
struct key_material *load_file(struct buffer file);
