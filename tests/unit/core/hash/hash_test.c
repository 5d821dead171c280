#include <criterion/criterion.h>

#include "core/hash/mgf1.h"
#include "tests/unit/support/rng.h"
#include "tests/unit/support/vectors.h"

Test(hash, nist_short_messages)
{
    static const struct {
        const char *path;
        const struct hash *hash;
        size_t count;
    } sets[] = {
        { "hashes/SHA1ShortMsg.rsp", &hash_sha1, 65 },
        { "hashes/SHA224ShortMsg.rsp", &hash_sha224, 65 },
        { "hashes/SHA256ShortMsg.rsp", &hash_sha256, 65 },
        { "hashes/SHA384ShortMsg.rsp", &hash_sha384, 129 },
        { "hashes/SHA512ShortMsg.rsp", &hash_sha512, 129 },
        { "hashes/SHA3_224ShortMsg.rsp", &hash_sha3_224, 145 },
        { "hashes/SHA3_256ShortMsg.rsp", &hash_sha3_256, 137 },
        { "hashes/SHA3_384ShortMsg.rsp", &hash_sha3_384, 105 },
        { "hashes/SHA3_512ShortMsg.rsp", &hash_sha3_512, 73 },
    };

    for (size_t i = 0; i < COUNT_OF(sets); i++) {
        struct vectors *file = vectors_open(sets[i].path);
        size_t count = 0;

        for (; vectors_next(file, "MD"); count++) {
            struct bytes message = vectors_hex(file, "Msg");
            uint8_t digest[HASH_SIZE_MAX];

            message.len = vectors_number(file, "Len") / 8;
            hash_bytes(sets[i].hash, digest, message);
            cr_expect(bytes_equal(bytes_of(digest, sets[i].hash->size), vectors_hex(file, "MD")),
                      "%s", vectors_where(file));
        }
        cr_expect_eq(count, sets[i].count, "%s", sets[i].path);
        vectors_close(file);
    }
}

Test(hash, every_hash_fits_the_shared_state)
{
    struct hash_state state;

    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        cr_expect((*hash)->nettle->context_size <= sizeof state.context);
        cr_expect((*hash)->size <= HASH_SIZE_MAX);
        cr_expect_eq((*hash)->size, (*hash)->nettle->digest_size);
    }
}

Test(hash, pieces_give_the_digest_of_the_whole)
{
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = 2 });
    uint8_t message[3000];

    random_fill(&rng, message, sizeof message);
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        uint8_t whole[HASH_SIZE_MAX];
        uint8_t pieces[HASH_SIZE_MAX];
        struct hash_state state;
        size_t done = 0;

        hash_begin(&state, *hash);
        for (size_t len = 0; done + len <= sizeof message; len = random_below(&rng, 300)) {
            hash_update(&state, bytes_of(len == 0 ? NULL : message + done, len));
            done += len;
        }
        hash_end(&state, pieces);
        hash_bytes(*hash, whole, bytes_of(message, done));
        cr_expect_arr_eq(pieces, whole, (*hash)->size);
    }
}

Test(hash, is_found_by_its_usual_names_only)
{
    static const char *const unknown[] = { "",       "sha",     "sha2", "sha3",
                                           "sha2-1", "sha256 ", "md5",  "sha512-256" };

    for (const struct hash *const *hash = hashes; *hash != NULL; hash++)
        cr_expect_eq(hash_find((*hash)->name), *hash);
    cr_expect_eq(hash_find("SHA-1"), &hash_sha1);
    cr_expect_eq(hash_find("SHA-256"), &hash_sha256);
    cr_expect_eq(hash_find("sha2-256"), &hash_sha256);
    cr_expect_eq(hash_find("SHA384"), &hash_sha384);
    cr_expect_eq(hash_find("SHA3-384"), &hash_sha3_384);
    for (size_t i = 0; i < COUNT_OF(unknown); i++)
        cr_expect_null(hash_find(unknown[i]), "%s", unknown[i]);
}

Test(hash, mgf1_is_the_hashes_of_the_seed_and_a_counter)
{
    /* Long enough for the counter to carry, and ending inside a digest. */
    uint8_t data[256 * SHA1_DIGEST_SIZE + 8];
    uint8_t expected[257 * SHA1_DIGEST_SIZE];

    for (size_t i = 0; i < 257; i++) {
        const uint8_t input[] = { 's', 0, 0, (uint8_t)(i >> 8), (uint8_t)i };

        hash_bytes(&hash_sha1, expected + i * SHA1_DIGEST_SIZE, bytes_of(input, sizeof input));
    }
    memset(data, 0xff, sizeof data);
    mgf1_xor(&hash_sha1, data, sizeof data - 1, bytes_of_string("s"));
    for (size_t i = 0; i < sizeof data; i++)
        data[i] ^= 0xff;
    cr_expect_arr_eq(data, expected, sizeof data - 1);
    cr_expect_eq(data[sizeof data - 1], 0);
}
