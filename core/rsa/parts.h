/* What making, recovering and checking a key share. All take scratch, which the caller releases. */
#pragma once

#include "core/bignum/limbs.h"
#include "core/rsa/key.h"

/* The low limbs of a part, or NULL when there is no room. */
mp_limb_t *rsa_part_load(struct bytes part, mp_size_t size, struct scratch *scratch);

/* Points `part` at a number that is below 2^bits. */
MUST_CHECK enum status rsa_part_store(struct bytes *part, const mp_limb_t *number, size_t bits,
                                      struct scratch *scratch);

/*
 * Sets p, q, dp, dq and qinv (RFC 8017, 3.2) from n, d < n and two odd numbers above 1 of `size`
 * limbs. ST_BAD_KEY if those share a factor.
 */
MUST_CHECK enum status rsa_parts_from_primes(struct rsa_parts *parts, const mp_limb_t *p,
                                             const mp_limb_t *q, mp_size_t size,
                                             struct scratch *scratch);
