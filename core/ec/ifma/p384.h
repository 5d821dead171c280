/* P-384: p = 2^384 - 2^128 - 2^96 + 2^32 - 1. */
#pragma once

#define BITS 384
#define PRIME_DIGITS BIT(32) - 1, -BIT(44), -BIT(24), 0, 0, 0, 0, BIT(20)
#define PRIME_INVERSE (BIT(32) + 1)
#define CURVE_A (-3)
