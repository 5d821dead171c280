/* secp256k1: p = 2^256 - 2^32 - 977. */
#define BITS 256
#define PRIME_DIGITS -BIT(32) - 977, 0, 0, 0, BIT(48)
#define PRIME_INVERSE 0x8091dd2253531
#define CURVE_A 0

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_secp256k1 = { prepare, base_multiply, verify };
