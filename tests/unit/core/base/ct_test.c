#include <criterion/criterion.h>

#include "core/base/bytes.h"
#include "core/base/ct.h"

Test(ct, masks_agree_with_the_operators)
{
    static const uint64_t edges[] = {
        0,
        1,
        2,
        UINT32_MAX,
        1ULL << 32,
        INT64_MAX,
        1ULL << 63,
        (1ULL << 63) + 1,
        UINT64_MAX - 1,
        UINT64_MAX,
    };

    for (size_t i = 0; i < COUNT_OF(edges); i++) {
        uint64_t a = edges[i];

        cr_expect_eq(ct_is_zero(a), a == 0 ? UINT64_MAX : 0);
        cr_expect_eq(ct_mask_of_bit(a), a % 2 == 1 ? UINT64_MAX : 0);
        for (size_t j = 0; j < COUNT_OF(edges); j++) {
            uint64_t b = edges[j];

            cr_expect_eq(ct_equal(a, b), a == b ? UINT64_MAX : 0);
            cr_expect_eq(ct_less(a, b), a < b ? UINT64_MAX : 0);
            cr_expect_eq(ct_select(ct_less(a, b), a, b), a < b ? a : b);
        }
    }
}
