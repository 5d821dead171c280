/* Elliptic-curve keys, as jobs take them. They hold no pointer to memory of their own. */
#pragma once

#include "core/backend.h"
#include "core/ec/group.h"

struct ec_public_key {
    const struct ec_group *group;
    struct ec_affine point;
};

struct ec_private_key {
    struct ec_number d; /* 1 to n - 1 */
};

/* From a SEC 1 point. ST_BAD_KEY unless it is valid. */
MUST_CHECK enum status ec_public_key_init(struct ec_public_key *key, const struct ec_group *group,
                                          struct bytes encoded);

/* Both halves, from a big-endian scalar of any length. ST_BAD_KEY unless it is 1 to n - 1. */
MUST_CHECK enum status ec_derive(struct workspace *workspace, struct ec_private_key *private_key,
                                 struct ec_public_key *public_key, const struct ec_group *group,
                                 struct bytes scalar);

/* FIPS 186-5, A.2.2: a uniform scalar from 1 to n - 1, in curve->size bytes. */
MUST_CHECK enum status ec_random_scalar(const struct ec_group *group, uint8_t *scalar,
                                        const struct rng *rng);
