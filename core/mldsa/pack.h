/* Polynomials and hints as bytes (FIPS 204, 7.1). Only the hints' functions branch on values. */
#pragma once

#include "core/base/status.h"
#include "core/mldsa/backend.h"

/* Algorithms 16 and 17. Each returns the end of what it wrote. */
uint8_t *simple_bit_pack(uint8_t *out, const struct poly w[], size_t count, unsigned bits);
uint8_t *bit_pack(uint8_t *out, const struct poly w[], size_t count, unsigned bits, int32_t b);

/* Algorithms 18 and 19. Each returns the end of what it read. */
const uint8_t *simple_bit_unpack(const struct mldsa_backend *backend, struct poly w[], size_t count,
                                 const uint8_t *in, unsigned bits);
const uint8_t *bit_unpack(const struct mldsa_backend *backend, struct poly w[], size_t count,
                          const uint8_t *in, unsigned bits, int32_t b);

/* Algorithms 20 and 21, on omega + k bytes. Packing needs at most omega ones. */
void hint_bit_pack(const struct mldsa_params *params, uint8_t *out, const struct poly h[]);
MUST_CHECK bool hint_bit_unpack(const struct mldsa_params *params, struct poly h[],
                                const uint8_t *in);
