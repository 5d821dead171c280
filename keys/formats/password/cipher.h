/* The block ciphers that key files are encrypted with. */
#pragma once

#include <nettle/nettle-meta.h>

#include "keys/formats/reading.h"

#define CIPHER_BLOCK_MAX 16
#define CIPHER_KEYING_MAX (32 + CIPHER_BLOCK_MAX)

extern const struct nettle_cipher cipher_des, cipher_des3, cipher_des3_two_keys;

enum cipher_mode {
    CIPHER_CBC,
    CIPHER_CTR
};

struct cipher_key {
    const struct nettle_cipher *cipher;
    enum cipher_mode mode;
    uint8_t keying[CIPHER_KEYING_MAX]; /* the key, then the IV */
};

static inline uint8_t *cipher_iv(struct cipher_key *key)
{
    return key->keying + key->cipher->key_size;
}

/* Decrypts whole blocks into the reading's memory, and wipes the keying. */
MUST_CHECK enum status cipher_decrypt(struct key_reading *reading, struct cipher_key *key,
                                      struct bytes ciphertext, struct bytes *out);

/* The same for one SEQUENCE with PKCS#7 padding. Any other result means a wrong password. */
MUST_CHECK enum status cipher_decrypt_sequence(struct key_reading *reading, struct cipher_key *key,
                                               struct bytes ciphertext, struct bytes *out);

#define FAIL_ENCRYPTION(problem, command)                                                          \
    FAIL(problem, ST_UNSUPPORTED,                                                                  \
         "the key file's kind of encryption is not supported; convert it with: %s", command)
