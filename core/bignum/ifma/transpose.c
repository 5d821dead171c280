#include "core/bignum/ifma/transpose.h"

#define WORD_BITS 64

/* An 8 by 8 matrix of words. Three perfect shuffles swap the row's index with the column's. */
LANES_INLINE void transpose(lanes rows[static LANE_COUNT])
{
    const lanes low_halves = _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
    const lanes high_halves = _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);

    for (size_t round = 0; round < 3; round++) {
        lanes mixed[LANE_COUNT];

        UNROLLED
        for (size_t i = 0; i < LANE_COUNT / 2; i++) {
            mixed[2 * i] = _mm512_permutex2var_epi64(rows[i], low_halves, rows[i + 4]);
            mixed[2 * i + 1] = _mm512_permutex2var_epi64(rows[i], high_halves, rows[i + 4]);
        }
        UNROLLED
        for (size_t i = 0; i < LANE_COUNT; i++)
            rows[i] = mixed[i];
    }
}

static lanes reverse_bytes(lanes bytes)
{
    const __m128i backwards = _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);

    bytes = _mm512_shuffle_epi8(bytes, _mm512_broadcast_i32x4(backwards));
    return _mm512_shuffle_i64x2(bytes, bytes, _MM_SHUFFLE(0, 1, 2, 3));
}

/* Both give zero for a count of 64 or more. */
static lanes shift_left(lanes value, size_t count)
{
    return _mm512_sllv_epi64(value, lanes_all(count));
}

static lanes shift_right(lanes value, size_t count)
{
    return _mm512_srlv_epi64(value, lanes_all(count));
}

/* Words `first` to `first` + 7 of one number. */
static lanes read_block(const uint8_t *number, size_t words, size_t first, enum lane_source source)
{
    if (source == LANE_FROM_WORDS)
        return _mm512_loadu_si512(number + 8 * first);
    return reverse_bytes(_mm512_loadu_si512(number + 8 * (words - first - LANE_COUNT)));
}

void lanes_load(lanes *out, size_t limbs, const void *const in[static LANE_COUNT], size_t words,
                enum lane_source source)
{
    for (size_t first = 0; first < words; first += LANE_COUNT) {
        for (size_t lane = 0; lane < LANE_COUNT; lane++)
            out[first + lane] = read_block(in[lane], words, first, source);
        transpose(out + first);
    }
    /* In place, from the top: limb i needs no word above the i-th. */
    for (size_t i = limbs; i-- > 0;) {
        size_t word = i * LIMB52_BITS / WORD_BITS;
        size_t offset = i * LIMB52_BITS % WORD_BITS;
        lanes limb = word < words ? shift_right(out[word], offset) : lanes_zero();

        if (word + 1 < words && offset + LIMB52_BITS > WORD_BITS)
            limb = _mm512_or_si512(limb, shift_left(out[word + 1], WORD_BITS - offset));
        out[i] = lanes_limb_of(limb);
    }
}

static lanes word_of(const lanes *in, size_t limbs, size_t index)
{
    size_t limb = index * WORD_BITS / LIMB52_BITS;
    size_t offset = index * WORD_BITS % LIMB52_BITS;
    lanes word = shift_right(in[limb], offset);

    for (size_t have = LIMB52_BITS - offset; have < WORD_BITS && ++limb < limbs;
         have += LIMB52_BITS)
        word = _mm512_or_si512(word, shift_left(in[limb], have));
    return word;
}

void lanes_store(uint8_t *const out[static LANE_COUNT], size_t words, const lanes *in, size_t limbs)
{
    for (size_t first = 0; first < words; first += LANE_COUNT) {
        lanes block[LANE_COUNT];

        for (size_t i = 0; i < LANE_COUNT; i++)
            block[i] = word_of(in, limbs, first + i);
        transpose(block);
        for (size_t lane = 0; lane < LANE_COUNT; lane++) {
            if (out[lane])
                _mm512_storeu_si512(out[lane] + 8 * (words - first - LANE_COUNT),
                                    reverse_bytes(block[lane]));
        }
    }
}
