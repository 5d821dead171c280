#include "tests/emulated/marks.h"

#include "core/base/ct.h"
#include "tests/ct/checker.h"
#include "tests/emulated/immintrin.h"

/* Zeros, of which one bit in each lane is secret. */
static __m512i secret_bit(unsigned position)
{
    __m512i zeros = _mm512_setzero_si512();

    CT_SECRET(&zeros, sizeof zeros);
    return zeros & _mm512_set1_epi64(1LL << position);
}

/* Each result must be marked in its top byte, far from the secret bit that it depends on. */
bool stand_ins_keep_marks(void)
{
    const __m512i zeros = _mm512_setzero_si512(), ones = ~zeros;
    const __m512i low = secret_bit(0), high = secret_bit(40);
    unsigned before = checker_reports();
    const __m512i results[] = {
        _mm512_sllv_epi64(zeros, high),
        _mm512_srlv_epi64(zeros, high),
        _mm512_slli_epi64(_mm512_madd52lo_epu64(zeros, low, ones), 56),
        _mm512_slli_epi64(_mm512_madd52hi_epu64(zeros, low, ones), 56),
        _mm512_movm_epi64(_mm512_cmpeq_epi64_mask(low, zeros)),
        _mm512_mask_blend_epi64(_mm512_test_epi64_mask(high, ones), zeros, ones),
        _mm512_mask_add_epi64(zeros, _mm512_cmpgt_epu64_mask(low, zeros), zeros, ones),
        _mm512_shuffle_epi8(ones, secret_bit(56)),
        _mm512_permutexvar_epi32(secret_bit(32), ones),
        _mm512_permutexvar_epi64(low, ones),
        _mm512_permutex2var_epi32(zeros, secret_bit(36), ones),
        _mm512_permutex2var_epi64(zeros, secret_bit(3), ones),
    };
    bool kept = checker_reports() == before;

    for (size_t i = 0; i < COUNT_OF(results); i++)
        kept &= checker_finds_branch_on((uint8_t)(results[i][7] >> 56));
    return kept;
}
