/* P-521: p = 2^521 - 1. */
#define BITS 521
#define PRIME_DIGITS -1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2
#define PRIME_INVERSE 1
#define CURVE_A (-3)

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_p521 = { prepare, base_multiply, verify };
