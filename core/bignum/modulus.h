/* An odd modulus with its Montgomery constants, for R = 2^(64 * size). Any value may be secret. */
#pragma once

#include <gmp.h>

struct modulus {
    mp_size_t size;             /* in limbs */
    mp_limb_t inverse;          /* -1 / value mod 2^64 */
    const mp_limb_t *value;     /* `size` limbs; the top ones may be zero */
    const mp_limb_t *r_squared; /* R^2 mod value, `size` limbs */
};
