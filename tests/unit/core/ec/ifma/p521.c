#include "core/ec/ifma/p521.h"

#include "tests/unit/core/ec/ifma/element_checks.h"

size_t wrong_elements_p521(const struct rng *rng)
{
    return count_wrong(rng, &ec_group_prepare(ec_curve_by_variant(EC_P521))->p);
}
