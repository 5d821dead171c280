/*
 * Montgomery multiplication on digits of 61 bits, for the long chains of mont_pow at the sizes of
 * common RSA primes. Dozens of such products add up within 128 bits, so plain C needs no carry
 * flag, and outruns a reduction made of GMP's public functions. All of it is constant time.
 */
#pragma once

#include "core/base/status.h"
#include "core/bignum/limbs.h"
#include "core/bignum/modulus.h"

#define DIGIT_BITS 61

struct radix61_modulus {
    const struct radix61_kernel *kernel;
    mp_size_t digits;
    size_t extra_bits; /* this radix has R' = 2^extra_bits R, where 2 <= extra_bits < 64 */
    mp_limb_t inverse;
    mp_limb_t *value, *quotient;
};

/* Whether there is a kernel for a modulus of so many limbs. */
bool radix61_takes(mp_size_t size);

/* For a size that is taken. Takes scratch, which the caller releases; false if there is none. */
MUST_CHECK bool radix61_open(struct radix61_modulus *n, const struct modulus *modulus,
                             struct scratch *scratch);

/* out = a b / R' mod n, below a b / R' + n. So factors below 2R give the like. `out` may be either.
 */
void radix61_multiply(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *a,
                      const mp_limb_t *b);

/* To and from numbers as long as the modulus. The second returns what lies above those limbs. */
void radix61_from_limbs(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *limbs);
mp_limb_t radix61_to_limbs(const struct radix61_modulus *n, mp_limb_t *limbs, const mp_limb_t *a);
