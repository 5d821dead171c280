/* SHAKE128 and SHAKE256 (FIPS 202), as a sponge over Nettle's permutation. Data may be secret. */
#pragma once

#include <nettle/sha3.h>

#include "core/base/bytes.h"

#define SHAKE128_RATE 168
#define SHAKE256_RATE 136

/* The suffix 1111 with the padding's first bit, and the padding's last (FIPS 202, B.2). */
#define SHAKE_PAD_FIRST 0x1f
#define SHAKE_PAD_LAST 0x80

struct shake {
    struct sha3_state state;
    size_t rate;
    size_t at; /* in the block */
    bool squeezing;
};

void shake128_begin(struct shake *shake);
void shake256_begin(struct shake *shake);

/* Either may be called again and again, but absorbing ends at the first squeeze. */
void shake_absorb(struct shake *shake, struct bytes data);
void shake_squeeze(struct shake *shake, uint8_t *out, size_t len);

/* SHAKE256 of `first` followed by `second`, either of which `out` may overlap. */
void shake256_of_pair(uint8_t *out, size_t len, struct bytes first, struct bytes second);
