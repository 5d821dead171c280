/* The stand-ins that are too long to copy into each of their uses. */
#include "tests/emulated/immintrin.h"

#include <stdlib.h>
#include <string.h>

typedef uint32_t u32x16 __attribute__((vector_size(64)));
typedef uint8_t u8x64 __attribute__((vector_size(64)));

/* The instruction would fault. */
static void demand_alignment(const void *address)
{
    if ((uintptr_t)address % sizeof(__m512i) != 0)
        abort();
}

__m512i _mm512_loadu_si512(const void *from)
{
    __m512i out;

    memcpy(&out, from, sizeof out);
    return out;
}

__m512i _mm512_load_si512(const void *from)
{
    demand_alignment(from);
    return _mm512_loadu_si512(from);
}

/* Hidden bytes need not exist, so this mask does choose addresses, and must be public. */
__m512i _mm512_maskz_loadu_epi8(__mmask64 mask, const void *from)
{
    uint8_t out[64] = { 0 };

    for (unsigned i = 0; i < sizeof out; i++)
        if (mask >> i & 1)
            out[i] = ((const uint8_t *)from)[i];
    return _mm512_loadu_si512(out);
}

void _mm512_storeu_si512(void *to, __m512i a)
{
    memcpy(to, &a, sizeof a);
}

void _mm512_store_si512(void *to, __m512i a)
{
    demand_alignment(to);
    _mm512_storeu_si512(to, a);
}

static uint64_t signed_product(uint64_t a, uint64_t b)
{
    return (uint64_t)((int64_t)(int32_t)a * (int32_t)b);
}

__m512i _mm512_mul_epi32(__m512i a, __m512i b)
{
    return (__m512i)BY_LANE(signed_product, (u64x8)a, (u64x8)b);
}

/* A count above 63 gives zero. A marked count marks the whole lane. */
static uint64_t finish_shift(uint64_t shifted, uint64_t count)
{
    return (shifted & -(uint64_t)(count < 64)) >> marks_of(count);
}

static uint64_t shift_left(uint64_t a, uint64_t count)
{
    return finish_shift(a << count % 64, count);
}

__m512i _mm512_sllv_epi64(__m512i a, __m512i counts)
{
    return (__m512i)BY_LANE(shift_left, (u64x8)a, (u64x8)counts);
}

static uint64_t shift_right(uint64_t a, uint64_t count)
{
    return finish_shift(a >> count % 64, count);
}

__m512i _mm512_srlv_epi64(__m512i a, __m512i counts)
{
    return (__m512i)BY_LANE(shift_right, (u64x8)a, (u64x8)counts);
}

__m512i _mm512_slli_epi64(__m512i a, unsigned count)
{
    return _mm512_sllv_epi64(a, _mm512_set1_epi64(count));
}

__m512i _mm512_srli_epi64(__m512i a, unsigned count)
{
    return _mm512_srlv_epi64(a, _mm512_set1_epi64(count));
}

/* A count above 63 leaves only the sign. */
__m512i _mm512_srai_epi64(__m512i a, unsigned count)
{
    return a >> ((count | -(unsigned)(count > 63)) & 63);
}

__mmask8 _mm512_cmpeq_epi64_mask(__m512i a, __m512i b)
{
    unsigned mask = 0;

    for (unsigned i = 0; i < 8; i++)
        mask |= (unsigned)(a[i] == b[i]) << i;
    return (__mmask8)mask;
}

__mmask8 _mm512_cmpeq_epu64_mask(__m512i a, __m512i b)
{
    return _mm512_cmpeq_epi64_mask(a, b);
}

__mmask8 _mm512_cmpgt_epu64_mask(__m512i a, __m512i b)
{
    unsigned mask = 0;

    for (unsigned i = 0; i < 8; i++)
        mask |= (unsigned)((uint64_t)a[i] > (uint64_t)b[i]) << i;
    return (__mmask8)mask;
}

__mmask8 _mm512_testn_epi64_mask(__m512i a, __m512i b)
{
    return _mm512_cmpeq_epi64_mask(a & b, _mm512_setzero_si512());
}

__mmask8 _mm512_test_epi64_mask(__m512i a, __m512i b)
{
    return (__mmask8)~_mm512_testn_epi64_mask(a, b);
}

/* A shift spreads the bit's mark over the lane, which a negation would not. */
__m512i _mm512_movm_epi64(__mmask8 mask)
{
    const u64x8 to_top = { 63, 62, 61, 60, 59, 58, 57, 56 };

    return (__m512i)((u64x8)_mm512_set1_epi64(mask) << to_top) >> 63;
}

__m512i _mm512_mask_blend_epi64(__mmask8 mask, __m512i if_clear, __m512i if_set)
{
    __m512i set = _mm512_movm_epi64(mask);

    return (set & if_set) | (~set & if_clear);
}

__m512i _mm512_mask_mov_epi64(__m512i if_clear, __mmask8 mask, __m512i if_set)
{
    return _mm512_mask_blend_epi64(mask, if_clear, if_set);
}

__m512i _mm512_mask_add_epi64(__m512i if_clear, __mmask8 mask, __m512i a, __m512i b)
{
    return _mm512_mask_blend_epi64(mask, if_clear, _mm512_add_epi64(a, b));
}

/* In the next three, `count` and `order` are part of the instruction, and so public. */
__m512i _mm512_alignr_epi64(__m512i high, __m512i low, unsigned count)
{
    const __m512i both[] = { low, high };

    return _mm512_loadu_si512((const uint8_t *)both + count % 8 * sizeof(uint64_t));
}

__m512i _mm512_shuffle_epi32(__m512i a, unsigned order)
{
    u32x16 in = (u32x16)a, out;

    for (unsigned i = 0; i < 16; i++)
        out[i] = in[i / 4 * 4 + (order >> i % 4 * 2 & 3)];
    return (__m512i)out;
}

__m512i _mm512_shuffle_i64x2(__m512i a, __m512i b, unsigned order)
{
    __m512i out;

    for (unsigned i = 0; i < 8; i++)
        out[i] = (i < 4 ? a : b)[(order >> i / 2 * 2 & 3) * 2 + i % 2];
    return out;
}

/* Within each 16 bytes. An index with its top bit set gives zero. */
__m512i _mm512_shuffle_epi8(__m512i a, __m512i index)
{
    u8x64 in = (u8x64)a, wanted = (u8x64)index & 0x8f, out = { 0 };

    for (unsigned i = 0; i < 64; i++)
        for (unsigned j = 0; j < 16; j++)
            out[i] |= in[i / 16 * 16 + j] & (uint8_t) - (wanted[i] == j);
    return (__m512i)out;
}

/* Element i is 32-bit word index[i] % count of `table`, which is read in full. */
static __m512i look_up(const __m512i table[], unsigned count, u32x16 index)
{
    typedef uint32_t u32x4 __attribute__((vector_size(16), may_alias));
    typedef uint32_t word __attribute__((may_alias));
    u32x4 wanted[4], out[4] = { 0 };

    index &= count - 1;
    memcpy(wanted, &index, sizeof wanted);
    for (unsigned j = 0; j < count; j++) {
#pragma GCC unroll 4
        for (unsigned i = 0; i < 4; i++)
            out[i] |= (u32x4)(wanted[i] == j) & ((const word *)table)[j];
    }
    return _mm512_loadu_si512(out);
}

/* From indices of 64-bit elements to those of their halves. */
static u32x16 halves_of(__m512i index)
{
    u64x8 low = ((u64x8)index & 15) << 1;

    return (u32x16)(low | (low | 1) << 32);
}

__m512i _mm512_permutexvar_epi32(__m512i index, __m512i a)
{
    return look_up(&a, 16, (u32x16)index);
}

__m512i _mm512_permutexvar_epi64(__m512i index, __m512i a)
{
    return look_up(&a, 16, halves_of(index));
}

__m512i _mm512_permutex2var_epi32(__m512i a, __m512i index, __m512i b)
{
    return look_up((const __m512i[]){ a, b }, 32, (u32x16)index);
}

__m512i _mm512_permutex2var_epi64(__m512i a, __m512i index, __m512i b)
{
    return look_up((const __m512i[]){ a, b }, 32, halves_of(index));
}
