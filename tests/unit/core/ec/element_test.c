#include <criterion/criterion.h>

#include "core/backend.h"
#include "tests/unit/core/ec/ifma/checks.h"

#if defined(__x86_64__)
Test(ec_element, agrees_with_gmp_within_its_bounds)
{
    struct seeded_rng seed = { 1, 0 };
    struct rng rng = rng_seeded(&seed);

    if (!backend_find("ifma")->usable())
        cr_skip_test("this processor cannot run the ifma back end");
    cr_expect_eq(wrong_elements_p256(&rng), 0);
    cr_expect_eq(wrong_elements_p384(&rng), 0);
    cr_expect_eq(wrong_elements_p521(&rng), 0);
    cr_expect_eq(wrong_elements_secp256k1(&rng), 0);
}
#endif
