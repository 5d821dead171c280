/*
 * A stand-in for the compiler's header: the AVX-512 intrinsics that the ifma back end uses, in
 * plain C, so that its tests run on any x86-64 processor. The longer ones are in intrinsics.c.
 *
 * As with the instructions, no operand steers a branch or an address, except the pointer and the
 * mask of a load or store.
 */
#pragma once

#if defined(__AVX512F__)
#error "this stand-in is for tests only, and never for a build with the real instructions"
#endif

#include <stdint.h>

/* Caller and callee are both built without AVX-512, so they agree on how to pass a vector. */
#pragma GCC diagnostic ignored "-Wpsabi"

typedef long long __m128i __attribute__((vector_size(16), may_alias));
typedef long long __m512i __attribute__((vector_size(64), aligned(64), may_alias));
typedef uint8_t __mmask8;
typedef uint64_t __mmask64;

typedef uint64_t u64x8 __attribute__((vector_size(64)));

#define ALWAYS_INLINE static inline __attribute__((always_inline))
#define LOW_52 ((UINT64_C(1) << 52) - 1)

/* A loop would store words and read them back as a vector, which stalls the processor. */
#define BY_LANE(f, a, b)                                                                           \
    ((u64x8){ f((a)[0], (b)[0]), f((a)[1], (b)[1]), f((a)[2], (b)[2]), f((a)[3], (b)[3]),          \
              f((a)[4], (b)[4]), f((a)[5], (b)[5]), f((a)[6], (b)[6]), f((a)[7], (b)[7]) })

#define _MM_SHUFFLE(d, c, b, a) ((d) << 6 | (c) << 4 | (b) << 2 | (a))
#define _MM_PERM_BADC _MM_SHUFFLE(1, 0, 3, 2)
#define _MM_PERM_DDBB _MM_SHUFFLE(3, 3, 1, 1)

/* Elements are listed from the highest, except by setr. */
#define _mm_set_epi8(p, o, n, m, l, k, j, i, h, g, f, e, d, c, b, a)                               \
    ((__m128i)(char __attribute__((vector_size(16)))){ a, b, c, d, e, f, g, h, i, j, k, l, m, n,   \
                                                       o, p })
#define _mm512_setr_epi64(a, b, c, d, e, f, g, h) ((__m512i){ a, b, c, d, e, f, g, h })

static inline __m512i _mm512_set4_epi64(long long d, long long c, long long b, long long a)
{
    return (__m512i){ a, b, c, d, a, b, c, d };
}

static inline __m512i _mm512_set1_epi64(long long a)
{
    return _mm512_set4_epi64(a, a, a, a);
}

static inline __m512i _mm512_set1_epi32(int a)
{
    return _mm512_set1_epi64((long long)((uint64_t)(uint32_t)a << 32 | (uint32_t)a));
}

static inline __m512i _mm512_setzero_si512(void)
{
    return _mm512_set1_epi64(0);
}

static inline __m512i _mm512_broadcast_i32x4(__m128i a)
{
    return _mm512_set4_epi64(a[1], a[0], a[1], a[0]);
}

static inline __m512i _mm512_and_si512(__m512i a, __m512i b)
{
    return a & b;
}

static inline __m512i _mm512_andnot_si512(__m512i a, __m512i b)
{
    return ~a & b;
}

static inline __m512i _mm512_or_si512(__m512i a, __m512i b)
{
    return a | b;
}

static inline __m512i _mm512_add_epi64(__m512i a, __m512i b)
{
    return (__m512i)((u64x8)a + (u64x8)b);
}

static inline __m512i _mm512_sub_epi64(__m512i a, __m512i b)
{
    return (__m512i)((u64x8)a - (u64x8)b);
}

/*
 * Zero, with MemorySanitizer's marks of `value`. It has rules of its own for some instructions,
 * and this passes on the marks that their plain C would drop. marks.c has the controls.
 */
static inline uint64_t marks_of(uint64_t value)
{
#if defined(SEALWAX_CT_MSAN)
    static const volatile uint64_t zero = 0;

    return (value + zero) ^ value;
#else
    (void)value;
    return 0;
#endif
}

static inline uint64_t low_product(uint64_t a, uint64_t b)
{
    return a * b & LOW_52;
}

static inline uint64_t high_product(uint64_t a, uint64_t b)
{
    return (uint64_t)((unsigned __int128)(a << 12) * (b & LOW_52) >> 64) + marks_of(a ^ b);
}

/* Inline, since the tests spend most of their time in these two. */
ALWAYS_INLINE __m512i _mm512_madd52lo_epu64(__m512i sum, __m512i a, __m512i b)
{
    return (__m512i)((u64x8)sum + BY_LANE(low_product, (u64x8)a, (u64x8)b));
}

ALWAYS_INLINE __m512i _mm512_madd52hi_epu64(__m512i sum, __m512i a, __m512i b)
{
    return (__m512i)((u64x8)sum + BY_LANE(high_product, (u64x8)a, (u64x8)b));
}

__m512i _mm512_load_si512(const void *from);
__m512i _mm512_loadu_si512(const void *from);
__m512i _mm512_maskz_loadu_epi8(__mmask64 mask, const void *from);
void _mm512_store_si512(void *to, __m512i a);
void _mm512_storeu_si512(void *to, __m512i a);

__m512i _mm512_mul_epi32(__m512i a, __m512i b);

__m512i _mm512_sllv_epi64(__m512i a, __m512i counts);
__m512i _mm512_srlv_epi64(__m512i a, __m512i counts);
__m512i _mm512_slli_epi64(__m512i a, unsigned count);
__m512i _mm512_srli_epi64(__m512i a, unsigned count);
__m512i _mm512_srai_epi64(__m512i a, unsigned count);

__mmask8 _mm512_cmpeq_epi64_mask(__m512i a, __m512i b);
__mmask8 _mm512_cmpeq_epu64_mask(__m512i a, __m512i b);
__mmask8 _mm512_cmpgt_epu64_mask(__m512i a, __m512i b);
__mmask8 _mm512_test_epi64_mask(__m512i a, __m512i b);
__mmask8 _mm512_testn_epi64_mask(__m512i a, __m512i b);

__m512i _mm512_movm_epi64(__mmask8 mask);
__m512i _mm512_mask_blend_epi64(__mmask8 mask, __m512i if_clear, __m512i if_set);
__m512i _mm512_mask_mov_epi64(__m512i if_clear, __mmask8 mask, __m512i if_set);
__m512i _mm512_mask_add_epi64(__m512i if_clear, __mmask8 mask, __m512i a, __m512i b);

__m512i _mm512_alignr_epi64(__m512i high, __m512i low, unsigned count);
__m512i _mm512_shuffle_epi32(__m512i a, unsigned order);
__m512i _mm512_shuffle_i64x2(__m512i a, __m512i b, unsigned order);
__m512i _mm512_shuffle_epi8(__m512i a, __m512i index);
__m512i _mm512_permutexvar_epi32(__m512i index, __m512i a);
__m512i _mm512_permutexvar_epi64(__m512i index, __m512i a);
__m512i _mm512_permutex2var_epi32(__m512i a, __m512i index, __m512i b);
__m512i _mm512_permutex2var_epi64(__m512i a, __m512i index, __m512i b);
