/* Eight scalars, cut into signed digits in constant time. */
#pragma once

#include "core/bignum/ifma/lanes.h"
#include "core/ec/field.h"

/* Of a scalar with one more bit, so that the top digit is never negative. */
#define DIGIT_COUNT(bits, window) ((bits) / (window) + 1)

/* A zero word on either side lets a digit reach past the ends. */
struct scalars {
    _Alignas(lanes) uint64_t words[1 + EC_LIMBS_MAX + 1][LANE_COUNT];
};

struct digits {
    lanes magnitude; /* 0 to 2^(window - 1) */
    lanes negative;  /* a mask */
};

/* The other words must be zero already. */
static inline void scalars_set(struct scalars *out, size_t lane, const struct ec_number *scalar,
                               size_t words)
{
    for (size_t i = 0; i < words; i++)
        out->words[1 + i][lane] = scalar->limb[i];
}

/*
 * Booth's recoding: a window whose top bit is set borrows from the next. Each lane takes the digit
 * at `place` plus its own `ahead`, where (ahead + 1) window < 64.
 */
LANES_INLINE struct digits digits_at(const struct scalars *scalars, size_t window, size_t place,
                                     lanes ahead)
{
    size_t first = LIMB_BITS + place * window - 1; /* the bit that tells of a borrow */
    lanes low = _mm512_load_si512(scalars->words[first / LIMB_BITS]);
    lanes high = _mm512_load_si512(scalars->words[first / LIMB_BITS + 1]);
    lanes bits = _mm512_srlv_epi64(low, lanes_all(first % LIMB_BITS)) |
                 _mm512_sllv_epi64(high, lanes_all(LIMB_BITS - first % LIMB_BITS));
    lanes negative;

    bits = _mm512_srlv_epi64(bits, ahead * (long long)window);
    negative = _mm512_srai_epi64(_mm512_sllv_epi64(bits, lanes_all(LIMB_BITS - 1 - window)), 63);
    bits = (bits ^ negative) & lanes_all((1U << window) - 1);
    return (struct digits){ _mm512_srli_epi64(lanes_add(bits, lanes_all(1)), 1), negative };
}
