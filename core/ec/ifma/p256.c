/* P-256: p = 2^256 - 2^224 + 2^192 + 2^96 - 1. */
#define BITS 256
#define PRIME_DIGITS -1, BIT(44), 0, BIT(36), BIT(48) - BIT(16)
#define PRIME_INVERSE 1
#define CURVE_A (-3)

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_p256 = { prepare, base_multiply, verify };
