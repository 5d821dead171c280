#include <criterion/criterion.h>
#include <sodium.h>

#include "core/base/rng.h"

Test(rng, the_system_fills_short_and_long_runs_afresh)
{
    static const size_t lengths[] = { 16, 32, 33, 4096 };

    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        uint8_t first[4097] = { 0 };
        uint8_t second[4097] = { 0 };
        size_t len = lengths[i];

        cr_assert_eq(rng_fill(&rng_system, first, len), ST_OK);
        cr_assert_eq(rng_fill(&rng_system, second, len), ST_OK);
        cr_expect_neq(memcmp(first, second, 16), 0);
        cr_expect_neq(memcmp(first + len - 16, second + len - 16, 16), 0);
        cr_expect(sodium_is_zero(first + len, sizeof first - len));
    }
}
