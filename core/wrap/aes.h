/*
 * AES-256 decryption (FIPS 197) with no tables, and slow. Nettle's expands a key by look-ups at
 * addresses that depend on it, even where the processor has AES instructions.
 */
#pragma once

#include <stdint.h>

#define AES_KEY_BYTES 32
#define AES_BLOCK_BYTES 16
#define AES_ROUNDS 14

/* Secret: the caller wipes it. */
struct aes_schedule {
    uint32_t words[4 * (AES_ROUNDS + 1)];
};

void aes_expand_key(struct aes_schedule *schedule, const uint8_t key[static AES_KEY_BYTES]);
void aes_decrypt_block(const struct aes_schedule *schedule, uint8_t block[static AES_BLOCK_BYTES]);
