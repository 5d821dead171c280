/* A uint64_t holds eight elements of GF(2^8): two columns of the state, first byte lowest. */
#include "core/wrap/aes.h"

#include <stddef.h>

#include "core/base/ct.h"

#define EACH_BYTE(value) (UINT64_C(0x0101010101010101) * (value))
#define EACH_COLUMN(value) (UINT64_C(0x0000000100000001) * (value))
#define KEY_WORDS (AES_KEY_BYTES / 4)

/* 0xff in the bytes whose lowest bit is set. */
static uint64_t spread(uint64_t x)
{
    uint64_t bits = ct_opaque(x & EACH_BYTE(1));

    return (bits << 8) - bits;
}

static uint64_t twice(uint64_t x)
{
    return (x & EACH_BYTE(0x7f)) << 1 ^ (spread(x >> 7) & EACH_BYTE(0x1b));
}

static uint64_t multiply(uint64_t a, uint64_t b)
{
    uint64_t product = 0;

    for (int bit = 0; bit < 8; bit++, a = twice(a))
        product ^= a & spread(b >> bit);
    return product;
}

/* x^254, which leaves 0 as it is. */
static uint64_t invert(uint64_t x)
{
    uint64_t x2 = multiply(x, x);
    uint64_t x3 = multiply(x2, x);
    uint64_t x6 = multiply(x3, x3);
    uint64_t x12 = multiply(x6, x6);
    uint64_t x240 = multiply(x12, x3);

    for (int i = 0; i < 4; i++)
        x240 = multiply(x240, x240);
    return multiply(multiply(x240, x12), x2);
}

static uint64_t rotate_bytes(uint64_t x, unsigned bits)
{
    uint64_t low = EACH_BYTE((1U << bits) - 1);

    return (x << bits & ~low) | (x >> (8 - bits) & low);
}

/* 5.1.1 */
static uint32_t sub_word(uint32_t word)
{
    uint64_t x = invert(word);

    return (uint32_t)(x ^ rotate_bytes(x, 1) ^ rotate_bytes(x, 2) ^ rotate_bytes(x, 3) ^
                      rotate_bytes(x, 4) ^ EACH_BYTE(0x63));
}

/* 5.3.2 */
static uint64_t inv_sub_bytes(uint64_t x)
{
    return invert(rotate_bytes(x, 1) ^ rotate_bytes(x, 3) ^ rotate_bytes(x, 6) ^ EACH_BYTE(0x05));
}

/* Each byte is replaced by the one `rows` further down its column. */
static uint64_t rotate_columns(uint64_t x, unsigned rows)
{
    uint64_t low = EACH_COLUMN(UINT32_MAX >> 8 * rows);

    return (x >> 8 * rows & low) | (x << (32 - 8 * rows) & ~low);
}

/* 5.3.3. Its polynomial is that of MixColumns times 4x^2 + 5. */
static uint64_t inv_mix_columns(uint64_t x)
{
    x ^= twice(twice(x ^ rotate_columns(x, 2)));

    uint64_t next = rotate_columns(x, 1);
    return twice(x ^ next) ^ next ^ rotate_columns(x ^ next, 2);
}

/* 5.2 */
void aes_expand_key(struct aes_schedule *schedule, const uint8_t key[static AES_KEY_BYTES])
{
    uint32_t *words = schedule->words;

    for (size_t i = 0; i < KEY_WORDS; i++, key += 4)
        words[i] = key[0] | (uint32_t)key[1] << 8 | (uint32_t)key[2] << 16 | (uint32_t)key[3] << 24;
    for (size_t i = KEY_WORDS; i < sizeof schedule->words / sizeof *words; i++) {
        uint32_t word = words[i - 1];

        if (i % KEY_WORDS == 0)
            word = sub_word(word >> 8 | word << 24) ^ 1U << (i / KEY_WORDS - 1);
        else if (i % KEY_WORDS == 4)
            word = sub_word(word);
        words[i] = words[i - KEY_WORDS] ^ word;
    }
}

/* 5.3. The pass for round AES_ROUNDS only adds its key. */
void aes_decrypt_block(const struct aes_schedule *schedule, uint8_t block[static AES_BLOCK_BYTES])
{
    for (size_t round = AES_ROUNDS + 1; round-- > 0;) {
        const uint32_t *key = schedule->words + 4 * round;
        size_t shift = round < AES_ROUNDS ? 4 : 0; /* InvShiftRows, in bytes for each row */
        uint64_t halves[2] = { 0 };

        for (size_t i = 0; i < AES_BLOCK_BYTES; i++)
            halves[i / 8] |= (uint64_t)block[(i - i % 4 * shift) % AES_BLOCK_BYTES] << i % 8 * 8;
        for (size_t i = 0; i < 2; i++) {
            if (round < AES_ROUNDS)
                halves[i] = inv_sub_bytes(halves[i]);
            halves[i] ^= key[2 * i] | (uint64_t)key[2 * i + 1] << 32;
            if (round < AES_ROUNDS && round > 0)
                halves[i] = inv_mix_columns(halves[i]);
        }
        for (size_t i = 0; i < AES_BLOCK_BYTES; i++)
            block[i] = (uint8_t)(halves[i / 8] >> i % 8 * 8);
    }
}
