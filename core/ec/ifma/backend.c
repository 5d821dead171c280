/* The AVX-512 IFMA back end for elliptic curves: it hands each call to its curve's code. */
#include "core/ec/ifma/curves.h"

static const struct ec_backend *const by_variant[1 + EC_CURVE_COUNT] = {
    [EC_P256] = &ec_lanes_p256,
    [EC_P384] = &ec_lanes_p384,
    [EC_P521] = &ec_lanes_p521,
    [EC_SECP256K1] = &ec_lanes_secp256k1,
};

static void prepare(const struct ec_group *group)
{
    by_variant[group->curve->variant]->prepare(group);
}

static enum status base_multiply(struct workspace *workspace, const struct ec_group *group,
                                 struct ec_base_op ops[], size_t count)
{
    return by_variant[group->curve->variant]->base_multiply(workspace, group, ops, count);
}

static enum status verify(struct workspace *workspace, const struct ec_group *group,
                          struct ec_verify_op ops[], size_t count)
{
    return by_variant[group->curve->variant]->verify(workspace, group, ops, count);
}

const struct ec_backend ec_backend_ifma = {
    .prepare = prepare,
    .base_multiply = base_multiply,
    .verify = verify,
};
