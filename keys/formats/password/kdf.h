/*
 * Deriving keys from passwords. A file chooses the costs, so each function first charges the
 * reading, and refuses if the file's total would pass KDF_STEPS_MAX.
 */
#pragma once

#include "core/hash/hash.h"
#include "keys/formats/reading.h"

/* A step takes about as long as an iteration of PBKDF2 with SHA-256. */
#define KDF_STEPS_MAX 20000000
#define KDF_INPUT_MAX 1024 /* the bytes of a password, and of a salt */
#define KDF_WIDE_PASSWORD_MAX (2 * KDF_INPUT_MAX + 2)

struct kdf_input {
    struct bytes password;
    struct bytes salt;
    uint32_t rounds; /* for scrypt, N */
};

/* Checks the input, and charges `steps` for each round. */
MUST_CHECK enum status kdf_charge(struct key_reading *reading, const struct kdf_input *input,
                                  uint32_t steps);

void kdf_hmac(const struct hash *hash, uint8_t *mac, struct bytes key, struct bytes data);

/* RFC 8018, 5.2. */
MUST_CHECK enum status kdf_pbkdf2(struct key_reading *reading, const struct hash *hash,
                                  const struct kdf_input *input, uint8_t *out, size_t len);

enum pkcs12_purpose {
    PKCS12_KEY = 1,
    PKCS12_IV = 2,
    PKCS12_MAC = 3
};

/* RFC 7292, B.2, with SHA-1 or SHA-2. The password is already in UTF-16. */
MUST_CHECK enum status kdf_pkcs12(struct key_reading *reading, const struct hash *hash,
                                  const struct kdf_input *input, enum pkcs12_purpose purpose,
                                  uint8_t *out, size_t len);

/* RFC 7914. Its work area is not locked, and it reads there at addresses that the password sets. */
MUST_CHECK enum status kdf_scrypt(struct key_reading *reading, const struct kdf_input *input,
                                  uint32_t r, uint32_t p, uint8_t *out, size_t len);

/* OpenSSH's bcrypt_pbkdf. Blowfish reads its tables at addresses that the password sets. */
MUST_CHECK enum status kdf_bcrypt(struct key_reading *reading, const struct kdf_input *input,
                                  uint8_t *out, size_t len);

#define KDF_LOWER_COST                                                                             \
    "save the key again with the default settings of openssl pkey -aes256, openssl pkcs12 "        \
    "-export or ssh-keygen -p"
