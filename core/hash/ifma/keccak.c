#include "core/hash/ifma/keccak.h"

#define ROUNDS 24

typedef uint64_t words __attribute__((vector_size(sizeof(lanes))));

/* FIPS 202, Algorithm 6. */
static const uint64_t round_constants[ROUNDS] = {
    0x0000000000000001, 0x0000000000008082, 0x800000000000808a, 0x8000000080008000,
    0x000000000000808b, 0x0000000080000001, 0x8000000080008081, 0x8000000000008009,
    0x000000000000008a, 0x0000000000000088, 0x0000000080008009, 0x000000008000000a,
    0x000000008000808b, 0x800000000000008b, 0x8000000000008089, 0x8000000000008003,
    0x8000000000008002, 0x8000000000000080, 0x000000000000800a, 0x800000008000000a,
    0x8000000080008081, 0x8000000000008080, 0x0000000080000001, 0x8000000080008008,
};

/* Table 2 mod 64, as [y][x]. */
static const uint8_t offsets[5][5] = {
    { 0, 1, 62, 28, 27 },  { 36, 44, 6, 55, 20 }, { 3, 10, 43, 25, 39 },
    { 41, 45, 15, 21, 8 }, { 18, 2, 61, 56, 14 },
};

LANES_INLINE words rotate(words value, unsigned count)
{
    return count == 0 ? value : value << count | value >> (64 - count);
}

LANES_INLINE void keccak_round(words a[static KECCAK_WORDS], uint64_t constant)
{
    words parity[5];
    words b[5][5];

    UNROLLED
    for (size_t x = 0; x < 5; x++)
        parity[x] = a[x] ^ a[x + 5] ^ a[x + 10] ^ a[x + 15] ^ a[x + 20];
    UNROLLED
    for (size_t x = 0; x < 5; x++) {
        words theta = parity[(x + 4) % 5] ^ rotate(parity[(x + 1) % 5], 1);

        UNROLLED
        for (size_t y = 0; y < 5; y++) /* rho and pi */
            b[(2 * x + 3 * y) % 5][y] = rotate(a[x + 5 * y] ^ theta, offsets[y][x]);
    }
    UNROLLED
    for (size_t y = 0; y < 5; y++) {
        UNROLLED
        for (size_t x = 0; x < 5; x++) /* chi */
            a[x + 5 * y] = b[y][x] ^ (~b[y][(x + 1) % 5] & b[y][(x + 2) % 5]);
    }
    a[0] ^= constant; /* iota */
}

void keccak_permute_lanes(lanes state[static KECCAK_WORDS])
{
    words a[KECCAK_WORDS]; /* a copy, which can stay in registers */

    UNROLLED
    for (size_t i = 0; i < KECCAK_WORDS; i++)
        a[i] = (words)state[i];
    for (size_t round = 0; round < ROUNDS; round++)
        keccak_round(a, round_constants[round]);
    UNROLLED
    for (size_t i = 0; i < KECCAK_WORDS; i++)
        state[i] = (lanes)a[i];
}
