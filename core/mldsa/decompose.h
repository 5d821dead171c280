/* High and low bits. In a header, so that each back end compiles it for its own vectors. */
#pragma once

#include "core/mldsa/poly.h"

/* All ones if the value is negative. */
static inline int32_t sign_mask(int32_t value)
{
    return value >> 31;
}

/* From (-q, q) to [0, q). */
static inline int32_t least_residue(int32_t value)
{
    return value + (sign_mask(value) & MLDSA_Q);
}

/* The count of values that the high bits take: 44 or 16. */
static inline int32_t high_values(int32_t gamma2)
{
    return (MLDSA_Q - 1) / (2 * gamma2);
}

/*
 * Algorithm 36, with r1 = floor((r + gamma2 - 1) / (2 gamma2)) found without dividing a secret.
 * 2 gamma2 is 2^9 d, where d is 372 or 1023. The dividend over 2^9 is below 16,900, so its product
 * with ceil(2^25 / d) is below 2^31, and is too large by less than 16,900 < 2^25 / d.
 */
static inline void poly_decompose(struct poly *restrict r1, struct poly *restrict r0,
                                  const struct poly *restrict r, int32_t gamma2)
{
    int32_t reciprocal = (1 << 25) / (2 * gamma2 >> 9) + 1;
    int32_t top = high_values(gamma2) - 1;

    for (size_t i = 0; i < MLDSA_N; i++) {
        int32_t value = least_residue(r->at[i]);
        int32_t high = ((value + gamma2 - 1) >> 9) * reciprocal >> 25;
        int32_t wraps = sign_mask(top - high); /* r - r0 = q - 1 */

        r1->at[i] = high & ~wraps;
        r0->at[i] = value - high * 2 * gamma2 + wraps;
    }
}
