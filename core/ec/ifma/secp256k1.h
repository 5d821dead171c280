/* secp256k1: p = 2^256 - 2^32 - 977. */
#pragma once

#define BITS 256
#define PRIME_DIGITS -BIT(32) - 977, 0, 0, 0, BIT(48)
#define PRIME_INVERSE 0x8091dd2253531
#define CURVE_A 0
