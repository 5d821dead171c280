#include "daemon/explain/hashing.h"

#include <nettle/macros.h>
#include <stdio.h>

#define BLOCK SHA1_BLOCK_SIZE
#define LENGTH_SIZE 8
#define STEPS 80
#define WORDS 5

static uint32_t rotate(uint32_t word, unsigned count)
{
    return word << count | word >> (32 - count);
}

/* FIPS 180-4, 4.1.1 and 4.2.1: a step's function of B, C and D, plus its constant. */
static uint32_t mix(size_t step, uint32_t b, uint32_t c, uint32_t d)
{
    if (step < 20)
        return ((b & c) | (~b & d)) + 0x5a827999;
    if (step < 40)
        return (b ^ c ^ d) + 0x6ed9eba1;
    if (step < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

/* FIPS 180-4, 6.1.2. Each row gets the step's word X, and then A to E after it. */
static void compress(uint32_t state[static WORDS], uint32_t rows[static STEPS][1 + WORDS],
                     const uint8_t block[static BLOCK])
{
    const uint32_t *before = state;

    for (size_t j = 0; j < STEPS; before = rows[j++] + 1) {
        uint32_t x =
            j < 16 ? READ_UINT32(block + 4 * j)
                   : rotate(rows[j - 3][0] ^ rows[j - 8][0] ^ rows[j - 14][0] ^ rows[j - 16][0], 1);

        rows[j][0] = x;
        rows[j][1] = rotate(before[0], 5) + mix(j, before[1], before[2], before[3]) + before[4] + x;
        rows[j][2] = before[0];
        rows[j][3] = rotate(before[1], 30);
        rows[j][4] = before[2];
        rows[j][5] = before[3];
    }
    for (size_t i = 0; i < WORDS; i++)
        state[i] += before[i];
}

static void store_big_endian(uint8_t *out, size_t len, uint64_t value)
{
    for (; len > 0; value >>= 8)
        out[--len] = (uint8_t)value;
}

/* How much of the block that starts at `start` lies before the position `end`. */
static size_t part_before(size_t start, size_t end)
{
    return end <= start ? 0 : end - start < BLOCK ? end - start : BLOCK;
}

static void show_block(struct walk *walk, const uint8_t *padded, size_t start, size_t total)
{
    size_t text = part_before(start, walk->message.len);
    size_t marked = part_before(start, walk->message.len + 1);
    size_t filled = part_before(start, total - LENGTH_SIZE);
    const struct field fields[] = {
        { "message", text, "The message's own bytes" },
        { "one", marked - text, "A single 1 bit marks its end" },
        { "zeros", filled - marked, "Zeros fill up to the last 64 bits of a block" },
        { "length", BLOCK - filled, "The message's length in bits" },
    };
    char name[32];

    (void)snprintf(name, sizeof name, "sha1_block_%zu", start / BLOCK + 1); /* it fits */
    step_bytes(walk, name, bytes_of(padded + start, BLOCK),
               "Block %zu of %zu of the padded message. SHA-1 takes 512 bits at a time.",
               start / BLOCK + 1, total / BLOCK);
    step_fields(walk, fields, COUNT_OF(fields));
}

static void walk_sha1(struct walk *walk, uint8_t digest[static SHA1_DIGEST_SIZE])
{
    static const char *const columns[] = { "X", "A", "B", "C", "D", "E", NULL };
    uint32_t state[WORDS] = { 0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0 };
    uint8_t padded[WALK_MESSAGE_MAX + 2 * BLOCK] = { 0 };
    size_t len = walk->message.len;
    size_t total = (len + 1 + LENGTH_SIZE + BLOCK - 1) / BLOCK * BLOCK;

    if (len > 0)
        memcpy(padded, walk->message.data, len);
    padded[len] = 0x80;
    store_big_endian(padded + total - LENGTH_SIZE, LENGTH_SIZE, 8 * (uint64_t)len);
    for (size_t start = 0; start < total; start += BLOCK) {
        uint32_t rows[STEPS][1 + WORDS];
        char name[32];

        show_block(walk, padded, start, total);
        compress(state, rows, padded + start);
        for (size_t i = 0; i < WORDS; i++)
            store_big_endian(digest + 4 * i, 4, state[i]);
        (void)snprintf(name, sizeof name, "sha1_state_%zu", start / BLOCK + 1); /* it fits */
        step_bytes(walk, name, bytes_of(digest, SHA1_DIGEST_SIZE),
                   "The block's 16 words are stretched to 80 words X, and each stirs the five "
                   "words A to E once. Adding those to the state before the block gives this.");
        table_begin(walk, columns);
        for (size_t j = 0; j < STEPS; j++)
            table_row_of_words(walk, rows[j], 1 + WORDS);
        table_end(walk);
    }
}

static void walk_avalanche(struct walk *walk, const struct hash *hash)
{
    struct bytes message = walk->message;
    uint8_t last = message.len == 0 ? ' ' : message.data[message.len - 1] ^ 1;
    uint8_t other[HASH_SIZE_MAX];
    struct hash_state state;
    int flipped = 0;

    hash_begin(&state, hash);
    hash_update(&state, bytes_of(message.data, message.len - (message.len > 0)));
    hash_update(&state, bytes_of(&last, 1));
    hash_end(&state, other);
    step_bytes(walk, "altered_hash", bytes_of(other, hash->size), "For comparison, the hash %s.",
               message.len == 0 ? "of a single space" : "after flipping the message's last bit");
    for (size_t i = 0; i < hash->size; i++) {
        other[i] ^= walk->digest[i];
        flipped += __builtin_popcount(other[i]);
    }
    step_bytes(walk, "flipped_bits", bytes_of(other, hash->size),
               "The two hashes differ in these %d of %zu bits: about half, however small the "
               "change.",
               flipped, 8 * hash->size);
}

enum status walk_hashing(struct walk *walk)
{
    const struct hash *hash = walk->choices.options.hash;

    walk->stage = "hash";
    step_bytes(walk, "message", walk->message, "The message, %zu bytes.", walk->message.len);
    hash_bytes(hash, walk->digest, walk->message);
    if (hash == &hash_sha1) {
        uint8_t shown[SHA1_DIGEST_SIZE];

        walk_sha1(walk, shown);
        if (memcmp(shown, walk->digest, sizeof shown) != 0)
            return FAIL(walk->problem, ST_FAULT,
                        "the steps of SHA-1 disagree with Nettle's result");
        walk_warn(walk, "SHA-1 is broken: two messages with the same hash can be made, and a "
                        "signature on one then fits the other.");
    }
    step_bytes(walk, "hash", bytes_of(walk->digest, hash->size),
               "The %s hash of the message. Its length is the same for any message.", hash->name);
    walk_avalanche(walk, hash);
    return ST_OK;
}
