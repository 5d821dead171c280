#include "core/hash/shake.h"

#include <endian.h>
#include <sodium.h>

#define LANE_SIZE sizeof(uint64_t)

void shake128_begin(struct shake *shake)
{
    *shake = (struct shake){ .rate = SHAKE128_RATE };
}

void shake256_begin(struct shake *shake)
{
    *shake = (struct shake){ .rate = SHAKE256_RATE };
}

static void add_byte(struct shake *shake, size_t at, uint64_t byte)
{
    shake->state.a[at / LANE_SIZE] ^= byte << (at % LANE_SIZE * 8);
}

static void next_block_if_full(struct shake *shake)
{
    if (shake->at < shake->rate)
        return;
    sha3_permute(&shake->state);
    shake->at = 0;
}

/* How many whole lanes of `len` bytes fit in the block from here on. */
static size_t whole_lanes(const struct shake *shake, size_t len)
{
    size_t room = shake->rate - shake->at;

    return shake->at % LANE_SIZE != 0 ? 0 : (len < room ? len : room) / LANE_SIZE;
}

void shake_absorb(struct shake *shake, struct bytes data)
{
    for (size_t done = 0; done < data.len; next_block_if_full(shake)) {
        uint64_t *lanes = shake->state.a + shake->at / LANE_SIZE;
        size_t count = whole_lanes(shake, data.len - done);

        for (size_t i = 0; i < count; i++, done += LANE_SIZE) {
            uint64_t lane;

            memcpy(&lane, data.data + done, LANE_SIZE);
            lanes[i] ^= le64toh(lane);
        }
        shake->at += count * LANE_SIZE;
        if (count == 0)
            add_byte(shake, shake->at++, data.data[done++]);
    }
}

static void end_absorbing(struct shake *shake)
{
    add_byte(shake, shake->at, SHAKE_PAD_FIRST);
    add_byte(shake, shake->rate - 1, SHAKE_PAD_LAST);
    shake->at = shake->rate;
    shake->squeezing = true;
}

void shake_squeeze(struct shake *shake, uint8_t *out, size_t len)
{
    if (!shake->squeezing)
        end_absorbing(shake);
    for (size_t done = 0; done < len;) {
        next_block_if_full(shake);
        const uint64_t *lanes = shake->state.a + shake->at / LANE_SIZE;
        size_t count = whole_lanes(shake, len - done);

        for (size_t i = 0; i < count; i++, done += LANE_SIZE) {
            uint64_t lane = htole64(lanes[i]);

            memcpy(out + done, &lane, LANE_SIZE);
        }
        shake->at += count * LANE_SIZE;
        if (count == 0)
            out[done++] = (uint8_t)(lanes[0] >> (shake->at++ % LANE_SIZE * 8));
    }
}

void shake256_of_pair(uint8_t *out, size_t len, struct bytes first, struct bytes second)
{
    struct shake shake;

    shake256_begin(&shake);
    shake_absorb(&shake, first);
    shake_absorb(&shake, second);
    shake_squeeze(&shake, out, len);
    sodium_memzero(&shake, sizeof shake);
}
