#include <criterion/criterion.h>

#include "tests/unit/support/backends.h"

/* Says once what the other tests leave out. A warning would do, but Criterion fails on those. */
Test(backend, the_tests_reach_every_one)
{
    const struct backend *reached = NULL;

    for (const struct backend *const *each = backends; *each != NULL; each++) {
        if (!(*each)->usable())
            cr_skip_test("this processor cannot run the %s back end", (*each)->name);
        reached = next_usable_backend(reached);
        cr_assert_eq(reached, *each);
    }
    cr_expect_null(next_usable_backend(reached));
}

Test(backend, the_first_usable_one_is_chosen)
{
    cr_expect_eq(backend_fastest(), next_usable_backend(NULL));
    cr_expect_eq(backend_find("gmp"), &backend_gmp);
    cr_expect_null(backend_find("auto"));
}
