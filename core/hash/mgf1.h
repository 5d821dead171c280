/* The mask generation function of RFC 8017, B.2.1. */
#pragma once

#include "core/hash/hash.h"

/* XORs the first `len` bytes of the seed's mask into `data`, which must not overlap the seed. */
void mgf1_xor(const struct hash *hash, uint8_t *data, size_t len, struct bytes seed);
