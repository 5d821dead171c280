#include "core/ec/ifma/secp256k1.h"

#include "tests/unit/core/ec/ifma/element_checks.h"

size_t wrong_elements_secp256k1(const struct rng *rng)
{
    return count_wrong(rng, &ec_group_prepare(ec_curve_by_variant(EC_SECP256K1))->p);
}
