/* Exponentiation in lanes. Bases and results are in Montgomery form and almost reduced. */
#pragma once

#include "core/base/status.h"
#include "core/bignum/ifma/montgomery.h"

struct lane_exponent {
    const uint64_t *words; /* least significant first */
    size_t bits;           /* exact, and at least 2 */
};

/* out = base^(e - 1) for odd PUBLIC exponents. Constant time in base and n. No overlap. */
MUST_CHECK enum status lane_power_public(const struct lane_modulus *n, lanes *out,
                                         const lanes *base,
                                         const struct lane_exponent e[static LANE_COUNT],
                                         struct scratch *scratch);

/*
 * x = x^exponent in constant time, for an exponent of n->limbs limbs below 2^bits. `one` is R mod
 * n. Takes up to 33 numbers from the scratch.
 */
MUST_CHECK enum status lane_power_secret(const struct lane_modulus *n, lanes *x, const lanes *one,
                                         const lanes *exponent, size_t bits,
                                         struct scratch *scratch);
