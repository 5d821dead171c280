#include "daemon/service/rate.h"

#include <criterion/criterion.h>

#include "daemon/process/clock.h"

Test(rate, allows_one_burst_and_names_the_exact_wait)
{
    struct rate rate = { .per_second = 10, .burst = 10 };
    const int64_t now = 1000 * NANOS_PER_SECOND;
    const int64_t wait = 300 * NANOS_PER_MILLI;

    cr_assert_gt(rate_spend(&rate, 11, now), 0);
    cr_assert_eq(rate_spend(&rate, 10, now), 0);
    cr_assert_eq(rate_spend(&rate, 3, now), wait);
    cr_assert_eq(rate_spend(&rate, 3, now + wait - 1), 1);
    cr_assert_eq(rate_spend(&rate, 3, now + wait), 0);
    rate_refund(&rate, 2);
    cr_assert_gt(rate_spend(&rate, 3, now + wait), 0);
    cr_assert_eq(rate_spend(&rate, 2, now + wait), 0);
}

Test(rate, zero_is_no_limit)
{
    struct rate rate = { 0 };

    cr_assert_eq(rate_spend(&rate, UINT32_MAX, 0), 0);
}
