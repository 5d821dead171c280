/*
 * Between eight numbers in memory and one number in lanes. In memory each is `words` 64-bit words
 * long, a multiple of 8, at any alignment. In lanes it has `limbs` limbs, and 52 limbs >= 64 words.
 */
#pragma once

#include "core/bignum/ifma/lanes.h"

enum lane_source {
    LANE_FROM_WORDS, /* least significant first, as GMP keeps them */
    LANE_FROM_BIG_ENDIAN,
};

void lanes_load(lanes *out, size_t limbs, const void *const in[static LANE_COUNT], size_t words,
                enum lane_source source);

/* Big-endian. Skips the lanes whose pointer is NULL. */
void lanes_store(uint8_t *const out[static LANE_COUNT], size_t words, const lanes *in,
                 size_t limbs);
