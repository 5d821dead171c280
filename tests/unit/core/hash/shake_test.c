#include <criterion/criterion.h>

#include "core/base/encoding.h"
#include "core/hash/shake.h"
#include "tests/unit/support/rng.h"

#define LONGEST (3 * SHAKE256_RATE + 2)

static size_t piece_of(const struct rng *rng, size_t left)
{
    return random_below(rng, 1 + (random_below(rng, 2) && left > 9 ? 9 : left));
}

Test(shake, pieces_of_any_size_give_what_nettle_gives)
{
    struct seeded_rng seeded = { .seed = 1 };
    struct rng rng = rng_seeded(&seeded);
    uint8_t input[LONGEST], expected[LONGEST], output[LONGEST];
    size_t wrong = 0;

    random_fill(&rng, input, sizeof input);
    for (size_t len = 0; len <= LONGEST; len++) {
        struct sha3_256_ctx nettle;
        struct shake shake;

        sha3_256_init(&nettle);
        sha3_256_update(&nettle, len, input);
        sha3_256_shake(&nettle, sizeof expected, expected);
        shake256_begin(&shake);
        for (size_t at = 0, piece; at < len; at += piece) {
            piece = piece_of(&rng, len - at);
            shake_absorb(&shake, bytes_of(input + at, piece));
        }
        for (size_t at = 0, piece; at < sizeof output; at += piece) {
            piece = piece_of(&rng, sizeof output - at);
            shake_squeeze(&shake, output + at, piece);
        }
        wrong += memcmp(output, expected, sizeof output) != 0;
    }
    cr_expect_eq(wrong, 0);
}

/* The last bytes of 512, from Python's hashlib. */
Test(shake, shake128_of_200_bytes)
{
    uint8_t data[512], expected[16];
    struct shake shake;

    memset(data, 0xa3, 200);
    shake128_begin(&shake);
    shake_absorb(&shake, bytes_of(data, 200));
    shake_squeeze(&shake, data, sizeof data);
    cr_assert_eq(hex_decode(expected, bytes_of_string("f17d7259ab075216c0699511643b6439")), ST_OK);
    cr_expect_arr_eq(data + sizeof data - sizeof expected, expected, sizeof expected);
}
