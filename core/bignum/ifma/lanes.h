/*
 * Eight numbers side by side. A number is an array of `lanes`, least significant limb first, in
 * radix 2^52. It is "carried" when every limb is below 2^52, which all functions expect and ensure
 * unless they say otherwise. Counts of limbs are public; values may be secret.
 *
 * Only files in folders named ifma/ may include this, and only a processor with IFMA may run them.
 */
#pragma once

#include <immintrin.h>

#include "core/base/scratch.h"
#include "core/bignum/radix52.h"

#define LANE_COUNT 8

typedef __m512i lanes;

/* For code that is written once and specialised by the constants that its callers pass. */
#define LANES_INLINE static inline __attribute__((always_inline))

#if defined(SEALWAX_SANITIZED)
#define UNROLLED /* with a check on every access, unrolled code is very slow to compile */
#elif defined(__clang__)
/* Other forms unroll before the bounds are known. This one warns where they never are. */
#pragma clang diagnostic ignored "-Wpass-failed"
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 32")
#endif

/* Holds a value in a register at this point of the program: no reordering, no merged load. */
LANES_INLINE lanes lanes_pin(lanes value)
{
#if defined(__AVX512F__) && !defined(SEALWAX_CT_MSAN) /* not in tests/emulated; see ct_opaque */
    __asm__ volatile("" : "+v"(value));
#endif
    return value;
}

LANES_INLINE lanes lanes_zero(void)
{
    return _mm512_setzero_si512();
}

LANES_INLINE lanes lanes_all(uint64_t value)
{
    return _mm512_set1_epi64((long long)value);
}

/*
 * The value itself. MemorySanitizer moves no mark upward in a sum or a product, so a carry out of
 * secret limbs would seem public. But it marks the whole of a lane that is shifted by a marked
 * count: here by zero, in a form that the optimiser cannot see through.
 */
LANES_INLINE lanes lanes_widen_marks(lanes value)
{
#if defined(SEALWAX_CT_MSAN)
    static const volatile uint64_t zero = 0;

    value = _mm512_srlv_epi64(value, _mm512_add_epi64(value, lanes_all(zero)) ^ value);
#endif
    return value;
}

LANES_INLINE lanes lanes_add(lanes a, lanes b)
{
    return lanes_widen_marks(_mm512_add_epi64(a, b));
}

LANES_INLINE lanes lanes_sub(lanes a, lanes b)
{
    return lanes_widen_marks(_mm512_sub_epi64(a, b));
}

/* sum + the low or the high 52 bits of a * b. Bits of a and b above the 52nd are ignored. */
LANES_INLINE lanes lanes_add_low(lanes sum, lanes a, lanes b)
{
    return lanes_widen_marks(_mm512_madd52lo_epu64(sum, a, b));
}

LANES_INLINE lanes lanes_add_high(lanes sum, lanes a, lanes b)
{
    return lanes_widen_marks(_mm512_madd52hi_epu64(sum, a, b));
}

LANES_INLINE lanes lanes_limb_of(lanes sum)
{
    return _mm512_and_si512(sum, lanes_all(LIMB52_MASK));
}

/* Signed, so that a borrow is a carry of -1. */
LANES_INLINE lanes lanes_carry_of(lanes sum)
{
    return _mm512_srai_epi64(sum, LIMB52_BITS);
}

/* Each lane of `mask` is all ones or all zeros. */
LANES_INLINE lanes lanes_select(lanes mask, lanes if_true, lanes if_false)
{
    return _mm512_or_si512(_mm512_and_si512(mask, if_true), _mm512_andnot_si512(mask, if_false));
}

/* Carries limbs that are signed and below 2^62 in size. Returns the carry out. `out` may be `a`. */
LANES_INLINE lanes lanes_carry(lanes *out, const lanes *a, size_t limbs)
{
    lanes carry = lanes_zero();

    UNROLLED
    for (size_t i = 0; i < limbs; i++) {
        lanes sum = lanes_add(a[i], carry);

        out[i] = lanes_limb_of(sum);
        carry = lanes_carry_of(sum);
    }
    return carry;
}

/* `count` zeroed vectors, or NULL. */
static inline lanes *lanes_take(struct scratch *scratch, size_t count)
{
    return scratch_take(scratch, count * sizeof(lanes));
}
