/* XChaCha20-Poly1305 with a random nonce. Sealed bytes are the nonce, the ciphertext, the tag. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define SEAL_KEY_SIZE 32
#define SEAL_OVERHEAD (24 + 16)

/* Writes plain.len + SEAL_OVERHEAD bytes. */
MUST_CHECK enum status seal(uint8_t *sealed, struct bytes plain, struct bytes binding,
                            const uint8_t key[static SEAL_KEY_SIZE], struct problem *problem);

/* False unless `sealed` is authentic and holds exactly `len` bytes. */
MUST_CHECK bool unseal(void *plain, size_t len, struct bytes sealed, struct bytes binding,
                       const uint8_t key[static SEAL_KEY_SIZE]);

MUST_CHECK enum status random_bytes(void *out, size_t len, struct problem *problem);
