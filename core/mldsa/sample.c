#include "core/mldsa/sample.h"

#include <sodium.h>

#include "core/base/ct.h"
#include "core/hash/shake.h"

#define WORD_BITS 64
#define BALL_WORDS (MLDSA_N / WORD_BITS)

void expand_a_row(struct poly row[], size_t l, const uint8_t rho[static MLDSA_SEED_SIZE], size_t r)
{
    for (size_t s = 0; s < l; s++) {
        const uint8_t position[] = { (uint8_t)s, (uint8_t)r };
        uint8_t block[SHAKE128_RATE];
        struct shake shake;

        shake128_begin(&shake);
        shake_absorb(&shake, bytes_of(rho, MLDSA_SEED_SIZE));
        shake_absorb(&shake, bytes_of(position, sizeof position));
        for (size_t j = 0; j < MLDSA_N;) {
            shake_squeeze(&shake, block, sizeof block);
            for (const uint8_t *b = block; b < block + sizeof block && j < MLDSA_N; b += 3) {
                int32_t candidate = b[0] | b[1] << 8 | (b[2] & 0x7f) << 16; /* Algorithm 14 */

                if (candidate < MLDSA_Q)
                    row[s].at[j++] = candidate;
            }
        }
    }
}

/* Whether a candidate from SHAKE's output is below a public limit, and so is kept. */
static bool is_kept(uint64_t candidate, uint64_t limit)
{
    uint64_t kept = ct_less(candidate, limit);

    /*
     * Candidates are independent and uniform. One that is dropped is never used, and of one that is
     * kept this tells only that it is in range, as everyone knows.
     */
    CT_PUBLIC(&kept, sizeof kept);
    return kept != 0;
}

/* Algorithm 15. Below 15, 13 b / 64 rounds down to the same as b / 5. */
static int32_t coefficient_from_half_byte(int32_t b, int32_t eta)
{
    return eta - (eta == 2 ? b - 5 * (13 * b >> 6) : b);
}

void expand_s_entry(struct poly *out, int32_t eta, const uint8_t seed[static MLDSA_HASH_SIZE],
                    size_t r)
{
    const uint8_t nonce[] = { (uint8_t)r, 0 };
    struct shake shake;
    uint8_t byte = 0;

    shake256_begin(&shake);
    shake_absorb(&shake, bytes_of(seed, MLDSA_HASH_SIZE));
    shake_absorb(&shake, bytes_of(nonce, sizeof nonce));
    for (size_t j = 0, halves = 0; j < MLDSA_N; halves++, byte >>= 4) {
        if (halves % 2 == 0)
            shake_squeeze(&shake, &byte, 1);
        if (is_kept(byte & 15, eta == 2 ? 15 : 9))
            out->at[j++] = coefficient_from_half_byte(byte & 15, eta);
    }
    sodium_memzero(&shake, sizeof shake);
}

/* The bit for a place within its word. A shift takes the same time for any count. */
static uint64_t single_bit(uint64_t place)
{
    return UINT64_C(1) << (place % WORD_BITS);
}

/* Bit i, which is clear, takes the value of bit j; then bit j takes `value`. Only i is public. */
static void move_and_set(uint64_t set[static BALL_WORDS], size_t i,
                         const uint64_t only_j[static BALL_WORDS], uint64_t value)
{
    uint64_t old = 0;

    for (size_t word = 0; word < BALL_WORDS; word++)
        old |= set[word] & only_j[word];
    set[i / WORD_BITS] |= ~ct_is_zero(old) & single_bit(i);
    for (size_t word = 0; word < BALL_WORDS; word++)
        set[word] = ct_select(only_j[word], ct_mask_of_bit(value), set[word]);
}

/* The shuffle works on two sets of bits, so that no address depends on j. */
void sample_in_ball(struct poly *c, unsigned tau, struct bytes seed)
{
    uint64_t nonzero[BALL_WORDS] = { 0 };
    uint64_t negative[BALL_WORDS] = { 0 };
    uint8_t signs[8];
    struct shake shake;

    shake256_begin(&shake);
    shake_absorb(&shake, seed);
    shake_squeeze(&shake, signs, sizeof signs);
    for (size_t placed = 0; placed < tau; placed++) {
        size_t i = MLDSA_N - tau + placed;
        uint64_t only_j[BALL_WORDS];
        uint8_t j;

        do
            shake_squeeze(&shake, &j, 1);
        while (!is_kept(j, i + 1));
        for (size_t word = 0; word < BALL_WORDS; word++)
            only_j[word] = ct_equal(word, j / WORD_BITS) & single_bit(j);
        move_and_set(nonzero, i, only_j, 1);
        move_and_set(negative, i, only_j, (uint64_t)signs[placed / 8] >> placed % 8);
    }
    for (size_t i = 0; i < MLDSA_N; i++)
        c->at[i] = (int32_t)(nonzero[i / WORD_BITS] >> i % WORD_BITS & 1) -
                   2 * (int32_t)(negative[i / WORD_BITS] >> i % WORD_BITS & 1);
    sodium_memzero(&shake, sizeof shake);
}
