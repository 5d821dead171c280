/* P-521: p = 2^521 - 1. */
#pragma once

#define BITS 521
#define PRIME_DIGITS -1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2
#define PRIME_INVERSE 1
#define CURVE_A (-3)
