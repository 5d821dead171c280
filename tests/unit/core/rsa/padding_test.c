/* The paddings alone, on blocks: they need only the size of a key. */
#include <criterion/criterion.h>

#include "core/base/encoding.h"
#include "core/hash/mgf1.h"
#include "core/rsa/padding.h"
#include "tests/unit/support/rng.h"

struct encoded {
    const struct rsa_padding *padding;
    struct rsa_public_key key;
    struct sig_job job;
    uint8_t digest[HASH_SIZE_MAX];
    uint8_t block[RSA_BYTES_MAX];
};

static void encode(struct encoded *out, const struct rsa_padding *padding, size_t bits,
                   const struct hash *hash, size_t salt_len)
{
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = bits });
    uint8_t salt[RSA_BYTES_MAX];

    out->padding = padding;
    out->key = (struct rsa_public_key){ .bits = bits, .size = (bits + 7) / 8 };
    out->job = (struct sig_job){ .options.hash = hash, .input = bytes_of(out->digest, hash->size) };
    random_fill(&rng, out->digest, sizeof out->digest);
    random_fill(&rng, out->block, sizeof out->block);
    random_fill(&rng, salt, salt_len);
    padding->encode(&out->key, &out->job, bytes_of(salt, salt_len), out->block);
}

static bool matches(struct encoded *encoded, int salt_length)
{
    uint8_t block[RSA_BYTES_MAX];
    uint8_t spare[RSA_BYTES_MAX];

    memcpy(block, encoded->block, encoded->key.size);
    return encoded->padding->matches(&encoded->key, &encoded->job, salt_length, block, spare);
}

Test(rsa_padding, pkcs1_names_each_hash_as_the_standards_do)
{
    /* RFC 8017, 9.2, note 1, and NIST's identifiers for SHA-3; in the order of `hashes`. */
    static const char *const prefixes[] = {
        "3021300906052b0e03021a05000414",         "302d300d06096086480165030402040500041c",
        "3031300d060960864801650304020105000420", "3041300d060960864801650304020205000430",
        "3051300d060960864801650304020305000440", "302d300d06096086480165030402070500041c",
        "3031300d060960864801650304020805000420", "3041300d060960864801650304020905000430",
        "3051300d060960864801650304020a05000440",
    };

    cr_assert_null(hashes[COUNT_OF(prefixes)]);
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        uint8_t expected[128] = { 0, 1, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0 };
        size_t digest_at = 11 + strlen(prefixes[i]) / 2;
        size_t size = digest_at + hashes[i]->size;
        struct encoded shortest;

        encode(&shortest, &rsa_padding_pkcs1, 8 * size, hashes[i], 0);
        cr_assert_eq(hex_decode(expected + 11, bytes_of_string(prefixes[i])), ST_OK);
        memcpy(expected + digest_at, shortest.digest, hashes[i]->size);
        cr_expect_arr_eq(shortest.block, expected, size, "%s", hashes[i]->name);
        cr_expect_eq(rsa_padding_pkcs1.salt_max(&shortest.key, &shortest.job.options), 0);
        shortest.key.size--;
        cr_expect(rsa_padding_pkcs1.salt_max(&shortest.key, &shortest.job.options) < 0);
    }
}

static size_t count_bits_ignored(struct encoded *encoded, int salt_length)
{
    size_t ignored = 0;

    for (size_t bit = 0; bit < encoded->key.bits; bit++) {
        uint8_t *byte = &encoded->block[encoded->key.size - 1 - bit / 8];

        *byte ^= 1 << bit % 8;
        ignored += matches(encoded, salt_length);
        *byte ^= 1 << bit % 8;
    }
    return ignored;
}

Test(rsa_padding, every_bit_of_a_block_counts)
{
    for (size_t bits = 512; bits < 520; bits++) {
        struct encoded encoded;

        encode(&encoded, &rsa_padding_pkcs1, bits, &hash_sha256, 0);
        cr_assert(matches(&encoded, 0));
        cr_expect_eq(count_bits_ignored(&encoded, 0), 0, "%zu bits", bits);

        encode(&encoded, &rsa_padding_pss, bits, &hash_sha256, 8);
        cr_assert(matches(&encoded, 8) && matches(&encoded, SALT_ANY));
        cr_expect_eq(count_bits_ignored(&encoded, 8), 0, "%zu bits", bits);
        cr_expect_eq(count_bits_ignored(&encoded, SALT_ANY), 0, "%zu bits", bits);
    }
}

Test(rsa_padding, pss_holds_to_the_salt_length_asked_for)
{
    for (size_t bits = 512; bits < 520; bits++) {
        int max = bits <= 513 ? 30 : 31;
        struct encoded encoded;

        for (int len = 0; len <= max; len++) {
            encode(&encoded, &rsa_padding_pss, bits, &hash_sha256, (size_t)len);
            bool exact = matches(&encoded, len) && (len == max || !matches(&encoded, len + 1)) &&
                         (len == 0 || !matches(&encoded, len - 1));
            encoded.job.options.min_salt_length = len;
            bool at_floor = matches(&encoded, SALT_ANY);
            encoded.job.options.min_salt_length = len + 1;
            cr_expect(exact && at_floor && !matches(&encoded, SALT_ANY), "%zu bits, salt %d", bits,
                      len);
        }
        cr_expect_eq(rsa_padding_pss.salt_max(&encoded.key, &encoded.job.options), max);
    }
}

Test(rsa_padding, pss_refuses_a_block_with_no_separator)
{
    struct encoded encoded;

    encode(&encoded, &rsa_padding_pss, 512, &hash_sha256, 0);
    memset(encoded.block, 0, 31);
    encoded.block[31] = 0x01; /* a separator to a scan that runs on into the hash */
    mgf1_xor(&hash_sha256, encoded.block, 31, bytes_of(encoded.block + 31, 32));
    encoded.block[0] &= 0x7f;
    cr_expect(!matches(&encoded, SALT_ANY));
}
