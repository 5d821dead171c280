/* The wrapping side of core/wrap/, which the product never needs. */
#pragma once

#include "core/wrap/unwrap.h"

/* Lays out EME-OAEP around an AES key, not yet masked. */
void oaep_lay_out(const struct hash *hash, uint8_t *block, size_t len,
                  const uint8_t key[static AES_KEY_BYTES]);
void oaep_mask(const struct hash *hash, uint8_t *block, size_t len);

/* With Nettle's AES. `padded` has a multiple of 8 bytes, and `out` room for 8 more. */
void kwp_wrap(const uint8_t key[static AES_KEY_BYTES], uint8_t *out, struct bytes padded,
              uint64_t integrity);

#define KWP_INTEGRITY(len) (UINT64_C(0xa65959a600000000) | (len))
