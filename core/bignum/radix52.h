/* The radix of the vector back end, for the portable code that prepares its constants. */
#pragma once

#include <stdint.h>

#define LIMB52_BITS 52
#define LIMB52_MASK ((UINT64_C(1) << LIMB52_BITS) - 1)

/* Limbs for a modulus of 1024, 1536, 2048, 3072 or 4096 bits: 20, 30, 40, 60 or 80. */
#define LIMB52_COUNT(bits) ((bits) / 512 * 10)
