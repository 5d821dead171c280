/*
 * The same butterflies and reductions as portable.c, so the same bounds hold. A polynomial is
 * sixteen vectors, and the four outer layers pair whole vectors.
 *
 * The four inner layers stay within a pair of vectors. There a coefficient's place has five bits,
 * of which the top one chooses the vector. Interleaving the pair rotates those bits left, so each
 * interleaving brings the next layer's bit to the top, and moves one more bit of the butterfly's
 * group to the bottom, where it chooses the zeta. The fifth restores the natural order.
 */
#include "core/mldsa/ifma/ntt.h"

#include "core/bignum/ifma/lanes.h"

#define WIDTH 16
#define VECTORS (MLDSA_N / WIDTH)

typedef int32_t ints __attribute__((vector_size(sizeof(lanes)), may_alias));

static const ints positions = { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 };

/* Sixteen 64-bit values. */
struct wide {
    lanes even, odd;
};

/* Position i takes element index[i] of a followed by b. */
LANES_INLINE ints pick(ints a, ints b, ints index)
{
    return (ints)_mm512_permutex2var_epi32((lanes)a, (lanes)index, (lanes)b);
}

LANES_INLINE ints all(int32_t value)
{
    return (ints)_mm512_set1_epi32(value);
}

LANES_INLINE struct wide widening_product(ints a, ints b)
{
    return (struct wide){
        _mm512_mul_epi32((lanes)a, (lanes)b),
        _mm512_mul_epi32(_mm512_shuffle_epi32((lanes)a, _MM_PERM_DDBB),
                         _mm512_shuffle_epi32((lanes)b, _MM_PERM_DDBB)),
    };
}

/* x - mq, whose low half is zero. The multiplier reads only the low halves of its operands. */
LANES_INLINE ints cancel_low_half(lanes x)
{
    lanes m = _mm512_mul_epi32(x, (lanes)all(MLDSA_Q_INVERSE));

    return (ints)lanes_sub(x, _mm512_mul_epi32(m, (lanes)all(MLDSA_Q)));
}

LANES_INLINE ints montgomery_reduce(struct wide x)
{
    return pick(cancel_low_half(x.even), cancel_low_half(x.odd),
                (positions | 1) + (positions & 1) * WIDTH);
}

LANES_INLINE ints multiply(ints a, ints b)
{
    return montgomery_reduce(widening_product(a, b));
}

LANES_INLINE void butterfly(ints *low, ints *high, ints zeta)
{
    ints t = multiply(zeta, *high);

    *high = *low - t;
    *low += t;
}

LANES_INLINE void inverse_butterfly(ints *low, ints *high, ints zeta)
{
    ints t = *low;

    *low = t + *high;
    *high = multiply(zeta, *high - t);
}

LANES_INLINE void interleave(ints pair[static 2])
{
    ints first = pair[0];
    ints index = (positions >> 1) + (positions & 1) * WIDTH;

    pair[0] = pick(first, pair[1], index);
    pair[1] = pick(first, pair[1], index + WIDTH / 2);
}

LANES_INLINE void deinterleave(ints pair[static 2])
{
    ints first = pair[0];

    pair[0] = pick(first, pair[1], 2 * positions);
    pair[1] = pick(first, pair[1], 2 * positions + 1);
}

/* Position i takes zeta number first + index[i]. `first` is at most 240. */
LANES_INLINE ints zetas_from(size_t first, ints index)
{
    return (ints)_mm512_permutexvar_epi32((lanes)index, _mm512_loadu_si512(mldsa_zetas + first));
}

/* In a layer with `groups` groups of butterflies, group g takes zeta number groups + g. */
void mldsa_ntt_ifma(struct poly *out, const struct poly *in)
{
    ints w[VECTORS];

    UNROLLED
    for (size_t i = 0; i < VECTORS; i++)
        w[i] = ((const ints *)in->at)[i];
    UNROLLED
    for (unsigned layer = 0; layer < 4; layer++) {
        size_t len = VECTORS / 2 >> layer;

        UNROLLED
        for (size_t i = 0; i < VECTORS; i++)
            if ((i & len) == 0)
                butterfly(&w[i], &w[i + len], all(mldsa_zetas[(VECTORS + i) / (2 * len)]));
    }
    UNROLLED
    for (unsigned layer = 0; layer < 4; layer++) {
        size_t per_pair = (size_t)2 << layer; /* groups */

        UNROLLED
        for (size_t i = 0; i < VECTORS; i += 2) {
            interleave(&w[i]);
            butterfly(
                &w[i], &w[i + 1],
                zetas_from((VECTORS + i) / 2 * per_pair, positions & (int32_t)(per_pair - 1)));
        }
    }
    UNROLLED
    for (size_t i = 0; i < VECTORS; i += 2) {
        interleave(&w[i]);
        ((ints *)out->at)[i] = w[i];
        ((ints *)out->at)[i + 1] = w[i + 1];
    }
}

/* Here group g takes zeta number 2 groups - 1 - g. */
LANES_INLINE void inverse_ntt(struct poly *out, ints w[static VECTORS])
{
    UNROLLED
    for (unsigned layer = 0; layer < 4; layer++) {
        size_t per_pair = WIDTH >> layer;

        UNROLLED
        for (size_t i = 0; i < VECTORS; i += 2) {
            deinterleave(&w[i]);
            inverse_butterfly(
                &w[i], &w[i + 1],
                zetas_from((VECTORS - 1 - i / 2) * per_pair, ~positions & (int32_t)(per_pair - 1)));
        }
    }
    UNROLLED
    for (size_t i = 0; i < VECTORS; i += 2)
        deinterleave(&w[i]);
    UNROLLED
    for (unsigned layer = 0; layer < 4; layer++) {
        size_t len = (size_t)1 << layer;

        UNROLLED
        for (size_t i = 0; i < VECTORS; i++)
            if ((i & len) == 0)
                inverse_butterfly(&w[i], &w[i + len],
                                  all(mldsa_zetas[(2 * VECTORS - 1 - i) / (2 * len)]));
    }
    UNROLLED
    for (size_t i = 0; i < VECTORS; i++)
        ((ints *)out->at)[i] = multiply(all(MLDSA_INVERSE_SCALE), w[i]);
}

void mldsa_inner_product_ifma(struct poly *out, const struct poly a[], const struct poly b[],
                              size_t count)
{
    ints w[VECTORS];

    for (size_t j = 0; j < VECTORS; j++) {
        struct wide sum = { lanes_zero(), lanes_zero() };

        for (size_t i = 0; i < count; i++) {
            struct wide term =
                widening_product(((const ints *)a[i].at)[j], ((const ints *)b[i].at)[j]);

            sum = (struct wide){ lanes_add(sum.even, term.even), lanes_add(sum.odd, term.odd) };
        }
        w[j] = montgomery_reduce(sum);
    }
    inverse_ntt(out, w);
}
