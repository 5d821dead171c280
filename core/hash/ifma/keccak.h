/* Keccak-f[1600] on eight states side by side. */
#pragma once

#include "core/bignum/ifma/lanes.h"

#define KECCAK_WORDS 25

/* state[x + 5y] holds that word of each of the eight. */
void keccak_permute_lanes(lanes state[static KECCAK_WORDS]);
