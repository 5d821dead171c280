/* P-256: p = 2^256 - 2^224 + 2^192 + 2^96 - 1. */
#pragma once

#define BITS 256
#define PRIME_DIGITS -1, BIT(44), 0, BIT(36), BIT(48) - BIT(16)
#define PRIME_INVERSE 1
#define CURVE_A (-3)
