/*
 * Montgomery arithmetic with a different odd modulus n in each lane, for R = 2^(52 * limbs) > 16n.
 * Results are "almost reduced": below 2n. `out` may be an operand. All of it is constant time.
 */
#pragma once

#include "core/bignum/ifma/scan.h"

struct lane_modulus {
    lanes inverse; /* -1 / n mod 2^52; higher bits are ignored */
    size_t limbs;  /* 30, or a multiple of 20 below 256 */
    lanes *value;
    lanes *product; /* 2 * limbs, which every operation overwrites */
};

/* out = a * b / R mod n, for a * b < nR: operands below 4n will do. */
void lane_mont_multiply(const struct lane_modulus *n, lanes *out, const lanes *a, const lanes *b);
void lane_mont_square(const struct lane_modulus *n, lanes *out, const lanes *a);

/* A square, and in the time that its multipliers take, a whole scan of numbers as long as n. */
void lane_mont_square_and_scan(const struct lane_modulus *n, lanes *out, const lanes *a,
                               const struct lane_scan *scan);

/* out = a / R mod n, for a < nR of `a_limbs` <= 2 * limbs. */
void lane_mont_reduce(const struct lane_modulus *n, lanes *out, const lanes *a, size_t a_limbs);

/* Takes an almost reduced number to below n. */
void lane_mont_finish(const struct lane_modulus *n, lanes *a);

/* out = a * b, 2 * limbs long and not carried: each limb is below 2^61. No overlap. */
void lane_multiply_wide(lanes *out, const lanes *a, const lanes *b, size_t limbs);
