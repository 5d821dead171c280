/* The vector back end. It uses AVX-512 F and BW: coefficients are too short to need IFMA. */
#include "core/mldsa/backend.h"

#include <sodium.h>

#include "core/hash/ifma/keccak.h"
#include "core/hash/shake.h"
#include "core/mldsa/decompose.h"
#include "core/mldsa/ifma/ntt.h"

#define WORD_SIZE sizeof(uint64_t)
#define SEED_WORDS (MLDSA_HASH_SIZE / WORD_SIZE)
#define RATE_WORDS (SHAKE256_RATE / WORD_SIZE)

_Static_assert(MLDSA_L_MAX <= LANE_COUNT, "one pass gives every stream");

/* Sixteen fields fill 2 * bits bytes, at most 40. Each lies within two adjacent 32-bit words. */
static void unpack(struct poly *out, const uint8_t *in, unsigned bits, int32_t offset, int32_t sign)
{
    typedef uint32_t words __attribute__((vector_size(sizeof(lanes))));
    const words start = (words){ 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15 } * bits;

    for (size_t i = 0; i < MLDSA_N; i += 16, in += 2 * bits) {
        lanes packed = _mm512_maskz_loadu_epi8((UINT64_C(1) << 2 * bits) - 1, in);
        words low = (words)_mm512_permutexvar_epi32((lanes)(start / 32), packed);
        words high = (words)_mm512_permutexvar_epi32((lanes)(start / 32 + 1), packed);
        words field = (low >> start % 32 | high << 1 << (31 - start % 32)) & ((1U << bits) - 1);

        _mm512_store_si512(&out->at[i], (lanes)((uint32_t)offset + (uint32_t)sign * field));
    }
}

/* A lane for each stream. Seed, nonce and padding fit in one block. */
static void mask_streams(uint8_t out[][MLDSA_STREAM_SIZE],
                         const uint8_t seed[static MLDSA_HASH_SIZE], size_t first, size_t count)
{
    lanes state[KECCAK_WORDS] = { 0 };

    for (size_t i = 0; i < SEED_WORDS; i++) {
        uint64_t word;

        memcpy(&word, seed + i * WORD_SIZE, WORD_SIZE);
        state[i] = lanes_all(word);
    }
    state[SEED_WORDS] = lanes_add(lanes_all(first | SHAKE_PAD_FIRST << 16),
                                  _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7));
    state[RATE_WORDS - 1] = lanes_all((uint64_t)SHAKE_PAD_LAST << 56);
    for (size_t word = 0; word < MLDSA_STREAM_SIZE / WORD_SIZE; word++) {
        if (word % RATE_WORDS == 0)
            keccak_permute_lanes(state);

        const uint8_t *words = (const uint8_t *)&state[word % RATE_WORDS];
        for (size_t lane = 0; lane < count; lane++)
            memcpy(out[lane] + word * WORD_SIZE, words + lane * WORD_SIZE, WORD_SIZE);
    }
    sodium_memzero(state, sizeof state);
}

const struct mldsa_backend mldsa_backend_ifma = { mldsa_ntt_ifma, mldsa_inner_product_ifma,
                                                  poly_decompose, unpack, mask_streams };
