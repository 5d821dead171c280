/*
 * Division and its relatives, a bit at a time and in constant time in every operand. They are slow,
 * and meant for making and checking keys. No output may overlap an input.
 */
#pragma once

#include "core/base/status.h"
#include "core/bignum/limbs.h"

/* The quotient (NULL if not wanted) is as long as a, and the remainder as b, which is not zero. */
void limbs_divide(mp_limb_t *quotient, mp_limb_t *remainder, const mp_limb_t *a, mp_size_t a_size,
                  const mp_limb_t *b, mp_size_t b_size);

/* Replaces `odd` with its greatest common divisor with a, and a with zero. */
void limbs_gcd(mp_limb_t *odd, mp_limb_t *a, mp_size_t size);

/* The least common multiple, in 2 * size limbs, of two numbers that are not zero. */
MUST_CHECK enum status limbs_lcm(mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b,
                                 mp_size_t size, struct scratch *scratch);

/*
 * out = 1 / a mod m, as long as m, by the extended Euclidean algorithm. In the first function m
 * must be odd, in the second a; that number must be at least 3. ST_BAD_KEY reveals that the two
 * share a factor.
 */
MUST_CHECK enum status limbs_invert(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size,
                                    const mp_limb_t *m, mp_size_t m_size, struct scratch *scratch);
MUST_CHECK enum status limbs_invert_odd(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size,
                                        const mp_limb_t *m, mp_size_t m_size,
                                        struct scratch *scratch);
