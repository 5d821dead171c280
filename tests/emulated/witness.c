/*
 * A test that runs emulated arithmetic adds its suite's name to the file $EMULATED_SUITES. The
 * linker's --wrap sends two intrinsics here: RSA and ECDSA carry with one, ML-DSA multiplies with
 * the other.
 */
#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/emulated/immintrin.h"

static _Thread_local bool testified; /* each test has its own process */

static void testify(void)
{
    const char *path = getenv("EMULATED_SUITES");

    testified = true;
    if (path == NULL)
        return;

    FILE *list = fopen(path, "a");

    cr_assert_not_null(list, "cannot open %s", path);
    cr_assert_gt(fprintf(list, "%s\n", criterion_current_suite->name), 0);
    cr_assert_eq(fclose(list), 0);
}

__typeof__(_mm512_srai_epi64) __real__mm512_srai_epi64, __wrap__mm512_srai_epi64;
__m512i __wrap__mm512_srai_epi64(__m512i a, unsigned count)
{
    if (!testified)
        testify();
    return __real__mm512_srai_epi64(a, count);
}

__typeof__(_mm512_mul_epi32) __real__mm512_mul_epi32, __wrap__mm512_mul_epi32;
__m512i __wrap__mm512_mul_epi32(__m512i a, __m512i b)
{
    if (!testified)
        testify();
    return __real__mm512_mul_epi32(a, b);
}
