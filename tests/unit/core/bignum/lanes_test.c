/* Portable, so that no vector instruction can come before the decision to skip. */
#include <criterion/criterion.h>

#include "core/backend.h"
#include "tests/unit/core/bignum/ifma/checks.h"

#if defined(__x86_64__)
#define WHERE_BUILT(check) check
#else
#define WHERE_BUILT(check) NULL
#endif

static void check_up_to(size_t most_bits, void (*check)(size_t bits))
{
    const size_t sizes[] = { 1024, 1536, 2048, 3072, 4096 };

    if (!check || !backend_find("ifma")->usable()) {
        cr_skip_test("this processor has no AVX-512 IFMA");
        return;
    }
    for (size_t i = 0; i < COUNT_OF(sizes) && sizes[i] <= most_bits; i++)
        check(sizes[i]);
}

Test(lanes, montgomery_arithmetic_matches_mpz_on_carry_heavy_operands)
{
    check_up_to(4096, WHERE_BUILT(check_lane_arithmetic));
}

Test(lanes, secret_powers_match_mpz)
{
    check_up_to(2048, WHERE_BUILT(check_lane_powers));
}

Test(lanes, spread_sums_products_and_powers_match_mpz)
{
    check_up_to(4096, WHERE_BUILT(check_spread_arithmetic));
}
