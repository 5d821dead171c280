/* Exponentiation of spread values. Bases and results are in Montgomery form and below 2n. */
#pragma once

#include "core/bignum/ifma/spread.h"

/* out = base^(e - 1) for an odd PUBLIC e of exactly `bits` bits, at least 2. No overlap. */
void spread_power_public(const struct spread_modulus *n, lanes *out, const lanes *base,
                         const mp_limb_t *e, size_t bits);

/*
 * x = x^exponent in constant time, from the low `bits` bits of an exponent for each way. `one` is
 * R mod n.
 */
MUST_CHECK enum status spread_power_secret(const struct spread_modulus *n, lanes *x,
                                           const lanes *one, const mp_limb_t *const exponents[],
                                           size_t bits, struct scratch *scratch);
