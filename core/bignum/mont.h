/*
 * Arithmetic modulo an odd number, in constant time in the operands and in the modulus. GMP's own
 * mpn_sec_powm and mpn_sec_div_r look up tables by bits of the modulus, so they will not do for
 * secret primes.
 *
 * Operands have modulus.size limbs and are below the modulus unless a function says otherwise, and
 * `out` may be any of them. The Montgomery form of x is x R mod m.
 */
#pragma once

#include "core/base/status.h"
#include "core/bignum/limbs.h"
#include "core/bignum/modulus.h"

/* A modulus with room to work in: for one thread, until its scratch is released. */
struct mont {
    struct modulus modulus;
    mp_limb_t *product; /* 2 * size limbs, then GMP's own scratch */
    mp_limb_t *spare;   /* size limbs */
};

/*
 * Points `modulus` at `value` (odd, at least 3) and at `r_squared`, which it fills in. Timing
 * reveals the length of the value in bits.
 */
MUST_CHECK enum status modulus_init(struct modulus *modulus, const mp_limb_t *value,
                                    mp_limb_t *r_squared, mp_size_t size, struct scratch *scratch);

/* These two take scratch, which the caller releases. The second is for a modulus used once. */
MUST_CHECK enum status mont_open(struct mont *mont, const struct modulus *modulus,
                                 struct scratch *scratch);
MUST_CHECK enum status mont_open_value(struct mont *mont, const mp_limb_t *value, mp_size_t size,
                                       struct scratch *scratch);

/* In either form. */
void mont_add(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b);
void mont_sub(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b);

/* a b / R. One of the two factors may be as large as R - 1. */
void mont_mul(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b);
void mont_sqr(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a);

/* The Montgomery form of a number of any size and value. `out` must not overlap a longer one. */
void mont_enter(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size);
void mont_leave(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a);
void mont_one(const struct mont *mont, mp_limb_t *out);

/* In Montgomery form. Reads the low `bits` bits, at least 1, of a secret exponent. */
MUST_CHECK enum status mont_pow(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                                const mp_limb_t *exponent, size_t bits, struct scratch *scratch);

/* As above for a PUBLIC exponent whose bit `bits` - 1 is set. `out` must not be `base`. */
void mont_pow_public(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                     const mp_limb_t *exponent, size_t bits);
