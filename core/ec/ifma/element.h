/*
 * Arithmetic modulo a curve's p on eight elements at once, in constant time. It is Montgomery's,
 * with R = 2^(52 LIMBS), which is at least 16 p. A curve's header, included first, defines:
 *   BITS           the length of p;
 *   PRIME_DIGITS   p in radix 2^52, with signed digits so that most are zero;
 *   PRIME_INVERSE  -1 / p mod 2^52.
 *
 * An element is "tight" if it is carried and its value is from 0 to 2 p. It is "loose" if its
 * limbs are signed and below 2^58 in size, and its value is between -p and 3 p. Factors must be
 * tight; products are loose, so that they can be added up before paying for the carries.
 */
#pragma once

#include "core/bignum/ifma/lanes.h"
#include "core/ec/field.h"

#define LIMBS ((BITS + 4 + LIMB52_BITS - 1) / LIMB52_BITS)
#define TOP_BITS (BITS - (LIMBS - 1) * LIMB52_BITS) /* of p's top limb */
#define WORDS ((BITS + LIMB_BITS - 1) / LIMB_BITS)
#define BIT(position) (1LL << (position))

/* Not inlined: a formula's worth of unrolled products would overflow the decoder's cache. */
#define KERNEL static __attribute__((noinline))

#if defined(SEALWAX_SANITIZED)
#define ELEMENT_INLINE static /* much quicker to compile */
#else
#define ELEMENT_INLINE LANES_INLINE
#endif

static const long long prime_digits[LIMBS] = { PRIME_DIGITS };

struct element {
    lanes limb[LIMBS];
};

/* A sum of at most two products: each column has at most 4 LIMBS terms below 2^52. */
struct columns {
    lanes at[2 * LIMBS];
};

ELEMENT_INLINE void columns_clear(struct columns *sum)
{
    UNROLLED
    for (int i = 0; i < 2 * LIMBS; i++)
        sum->at[i] = lanes_zero();
}

LANES_INLINE void columns_add(struct columns *sum, int column, lanes a, lanes b)
{
    sum->at[column] = lanes_add_low(sum->at[column], a, b);
    sum->at[column + 1] = lanes_add_high(sum->at[column + 1], a, b);
}

ELEMENT_INLINE void columns_add_product(struct columns *sum, const struct element *a,
                                        const struct element *b)
{
    UNROLLED
    for (int i = 0; i < LIMBS; i++) {
        UNROLLED
        for (int j = 0; j < LIMBS; j++)
            columns_add(sum, i + j, a->limb[i], b->limb[j]);
    }
}

/* Adds q times a signed digit of p. */
LANES_INLINE void columns_add_digit(struct columns *sum, int column, lanes q, long long digit)
{
    lanes size = lanes_all((uint64_t)(digit < 0 ? -digit : digit));

    if (digit > 0) {
        columns_add(sum, column, q, size);
    } else if (digit < 0) {
        sum->at[column] = lanes_sub(sum->at[column], lanes_add_low(lanes_zero(), q, size));
        sum->at[column + 1] = lanes_sub(sum->at[column + 1], lanes_add_high(lanes_zero(), q, size));
    }
}

/*
 * (sum + q p) / R for some q below R. A product of tight factors is below 4 p^2 <= p R / 4, so the
 * result is from 0 to 1.5 p for a sum of two, and above -p / 4 for a difference. A column gains at
 * most 8 more terms and a small carry: 4 * 11 + 9 < 2^6, so the limbs are loose.
 */
ELEMENT_INLINE void columns_reduce(struct element *out, struct columns *sum)
{
    UNROLLED
    for (int i = 0; i < LIMBS; i++) {
        lanes q = sum->at[i]; /* the multiplier reads only its low 52 bits */

        /* If p's lowest digit is -1, it takes away just the bits that the carry drops. */
        if (prime_digits[0] != -1) {
            q = lanes_add_low(lanes_zero(), q, lanes_all(PRIME_INVERSE));
            columns_add_digit(sum, i, q, prime_digits[0]);
        }
        UNROLLED
        for (int j = 1; j < LIMBS; j++)
            columns_add_digit(sum, i + j, q, prime_digits[j]);
        sum->at[i + 1] = lanes_add(sum->at[i + 1], lanes_carry_of(sum->at[i]));
    }
    UNROLLED
    for (int i = 0; i < LIMBS; i++)
        out->limb[i] = sum->at[LIMBS + i];
}

KERNEL void multiply(struct element *out, const struct element *a, const struct element *b)
{
    struct columns sum;

    columns_clear(&sum);
    columns_add_product(&sum, a, b);
    columns_reduce(out, &sum);
}

KERNEL void square(struct element *out, const struct element *a)
{
    struct columns sum;

    columns_clear(&sum);
    UNROLLED
    for (int i = 0; i < LIMBS; i++) {
        UNROLLED
        for (int j = i + 1; j < LIMBS; j++)
            columns_add(&sum, i + j, a->limb[i], a->limb[j]);
    }
    UNROLLED
    for (int i = 0; i < 2 * LIMBS; i++)
        sum.at[i] = lanes_add(sum.at[i], sum.at[i]);
    UNROLLED
    for (int i = 0; i < LIMBS; i++)
        columns_add(&sum, 2 * i, a->limb[i], a->limb[i]);
    columns_reduce(out, &sum);
}

/* a b + sign c d, with one reduction. The sign is 1 or -1, and public. */
KERNEL void multiply_two(struct element *out, const struct element *a, const struct element *b,
                         int sign, const struct element *c, const struct element *d)
{
    struct columns sum;

    columns_clear(&sum);
    columns_add_product(&sum, c, d);
    if (sign < 0) {
        UNROLLED
        for (int i = 0; i < 2 * LIMBS; i++)
            sum.at[i] = lanes_sub(lanes_zero(), sum.at[i]);
    }
    columns_add_product(&sum, a, b);
    columns_reduce(out, &sum);
}

/* For a small constant, which the compiler turns into shifts where that is cheaper. */
LANES_INLINE lanes lanes_times(lanes value, long long factor)
{
    return lanes_widen_marks(value * factor);
}

LANES_INLINE void carry_limb(struct element *a, int i)
{
    a->limb[i + 1] = lanes_add(a->limb[i + 1], lanes_carry_of(a->limb[i]));
    a->limb[i] = lanes_limb_of(a->limb[i]);
}

/* Makes a product, or a sum of two, tight. The top limb keeps the sign of any other value. */
ELEMENT_INLINE void carry(struct element *a)
{
    UNROLLED
    for (int i = 0; i < LIMBS - 1; i++)
        carry_limb(a, i);
}

/*
 * i a + j b + k c, tight, for loose elements and constants whose sizes add up to 16 at most.
 *
 * Limbs stay below 2^62 and the value below 48 p in size. Taking away q p, with |q| < 2^6, leaves
 * 0.5 to 1.5 times 2^BITS in the top limb (with the one below it, if that has been carried). The
 * other limbs and q (2^BITS - p) add or take less than 2^(BITS - 9). So the result is between
 * 0.49 p and 1.51 p, where only p itself stands for zero.
 */
ELEMENT_INLINE void mix3(struct element *out, int i, const struct element *a, int j,
                         const struct element *b, int k, const struct element *c)
{
    struct element sum;
    lanes q;

    UNROLLED
    for (int at = 0; at < LIMBS; at++)
        sum.limb[at] =
            lanes_times(a->limb[at], i) + lanes_times(b->limb[at], j) + lanes_times(c->limb[at], k);
    if (TOP_BITS < 20)
        carry_limb(&sum, LIMBS - 2);
    q = _mm512_srai_epi64(lanes_sub(sum.limb[LIMBS - 1], lanes_all(BIT(TOP_BITS - 1))), TOP_BITS);
    UNROLLED
    for (int at = 0; at < LIMBS; at++)
        out->limb[at] = lanes_sub(sum.limb[at], lanes_times(q, prime_digits[at]));
    carry(out);
}

LANES_INLINE void mix2(struct element *out, int i, const struct element *a, int j,
                       const struct element *b)
{
    mix3(out, i, a, j, b, 0, a);
}

LANES_INLINE void scale(struct element *out, int i, const struct element *a)
{
    mix3(out, i, a, 0, a, 0, a);
}

KERNEL void multiply_tight(struct element *out, const struct element *a, const struct element *b)
{
    multiply(out, a, b);
    carry(out);
}

/* The pin keeps the mask off the loads and stores, which might skip memory that it hides. */
ELEMENT_INLINE void element_copy_if(lanes mask, struct element *out, const struct element *a)
{
    mask = lanes_pin(mask);
    UNROLLED
    for (int i = 0; i < LIMBS; i++)
        out->limb[i] = lanes_select(mask, a->limb[i], out->limb[i]);
}

ELEMENT_INLINE void element_negate_if(lanes mask, struct element *a)
{
    struct element negative;

    UNROLLED
    for (int i = 0; i < LIMBS; i++)
        negative.limb[i] = lanes_sub(lanes_all((uint64_t)(2 * prime_digits[i])), a->limb[i]);
    carry(&negative);
    element_copy_if(mask, a, &negative);
}

/* From loose to carried and below p. */
KERNEL void element_reduce(struct element *out, const struct element *a)
{
    struct element less;

    scale(out, 1, a);
    UNROLLED
    for (int i = 0; i < LIMBS; i++)
        less.limb[i] = lanes_sub(out->limb[i], lanes_all((uint64_t)prime_digits[i]));
    carry(&less);
    element_copy_if(~_mm512_srai_epi64(less.limb[LIMBS - 1], 63), out, &less);
}

/* The lanes in which a loose element is zero. */
static __mmask8 element_zeros(const struct element *a)
{
    struct element reduced;
    lanes any = lanes_zero();

    element_reduce(&reduced, a);
    for (int i = 0; i < LIMBS; i++)
        any |= reduced.limb[i];
    return _mm512_testn_epi64_mask(any, any);
}

/* Loads and stores change only the radix. */
static void element_load(struct element *out, const struct ec_number *const in[static LANE_COUNT])
{
    _Alignas(lanes) uint64_t words[WORDS + 1][LANE_COUNT] = { 0 };

    for (int lane = 0; lane < LANE_COUNT; lane++)
        for (int i = 0; i < WORDS; i++)
            words[i][lane] = in[lane]->limb[i];
    UNROLLED
    for (int i = 0; i < LIMBS; i++) {
        int word = i * LIMB52_BITS / LIMB_BITS;
        uint64_t offset = (uint64_t)i * LIMB52_BITS % LIMB_BITS;

        out->limb[i] = lanes_limb_of(
            _mm512_srlv_epi64(_mm512_load_si512(words[word]), lanes_all(offset)) |
            _mm512_sllv_epi64(_mm512_load_si512(words[word + 1]), lanes_all(LIMB_BITS - offset)));
    }
}

/* Stores the first `count` lanes of a loose element, reduced. */
static void element_store(struct ec_number *const out[], size_t count, const struct element *a)
{
    _Alignas(lanes) uint64_t words[WORDS][LANE_COUNT];
    struct element reduced;

    element_reduce(&reduced, a);
    UNROLLED
    for (int i = 0; i < WORDS; i++) {
        lanes word = lanes_zero();

        UNROLLED
        for (int j = 0; j < LIMBS; j++) {
            int shift = j * LIMB52_BITS - i * LIMB_BITS;

            if (shift >= 0 && shift < LIMB_BITS)
                word |= _mm512_sllv_epi64(reduced.limb[j], lanes_all((uint64_t)shift));
            else if (shift < 0 && shift > -LIMB52_BITS)
                word |= _mm512_srlv_epi64(reduced.limb[j], lanes_all((uint64_t)-shift));
        }
        _mm512_store_si512(words[i], word);
    }
    for (size_t lane = 0; lane < count; lane++)
        for (int i = 0; i < WORDS; i++)
            out[lane]->limb[i] = words[i][lane];
}
