#include <criterion/criterion.h>
#include <nettle/aes.h>

#include "tests/unit/support/rng.h"
#include "tests/unit/support/vectors.h"
#include "tests/unit/support/wrap.h"

#define ALL_ONES UINT64_MAX

static const uint8_t key[AES_KEY_BYTES] = "a key of thirty-two bytes, or so";

Test(unwrap, aes_undoes_nettle_s)
{
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = 1 });

    for (int i = 0; i < 300; i++) {
        uint8_t random_key[AES_KEY_BYTES];
        uint8_t plain[AES_BLOCK_BYTES];
        uint8_t block[AES_BLOCK_BYTES];
        struct aes_schedule schedule;
        struct aes256_ctx theirs;

        random_fill(&rng, random_key, sizeof random_key);
        random_fill(&rng, plain, sizeof plain);
        aes256_set_encrypt_key(&theirs, random_key);
        aes256_encrypt(&theirs, sizeof block, block, plain);
        aes_expand_key(&schedule, random_key);
        aes_decrypt_block(&schedule, block);
        cr_assert_arr_eq(block, plain, sizeof block);
    }
}

Test(unwrap, oaep_checks_every_byte_but_the_seed_and_the_message)
{
    for (const struct hash *const *each = hashes; *each != NULL; each++) {
        const struct hash *hash = *each;
        uint8_t block[192];

        for (size_t at = 0; at <= sizeof block; at++) { /* the last changes nothing */
            bool is_free = (at >= 1 && at <= hash->size) || at >= sizeof block - sizeof key;

            oaep_lay_out(hash, block, sizeof block, key);
            if (at < sizeof block)
                block[at] ^= (uint8_t)(1U << at % 8);
            oaep_mask(hash, block, sizeof block);
            cr_assert_eq(oaep_decode(hash, block, sizeof block), is_free ? ALL_ONES : 0,
                         "%s, byte %zu", hash->name, at);
        }
        cr_assert_arr_eq(block + sizeof block - sizeof key, key, sizeof key);
    }
}

static uint64_t round_trip(struct bytes padded, uint64_t integrity)
{
    uint8_t wrapped[40];
    uint8_t out[32];
    uint64_t len = 0;

    kwp_wrap(key, wrapped, padded, integrity);
    uint64_t valid = kwp_unwrap(key, out, &len, bytes_of(wrapped, padded.len + 8));
    cr_assert_arr_eq(out, padded.data, padded.len);
    cr_assert_eq(len, integrity & UINT32_MAX);
    return valid;
}

Test(unwrap, kwp_checks_the_constant_the_length_and_the_padding)
{
    for (size_t len = 1; len <= 24; len++) {
        uint8_t plain[32] = { 0 };
        struct bytes padded = bytes_of(plain, (len + 7) / 8 * 8);

        memset(plain, 0x80, len);
        for (size_t stated = 0; stated <= 33; stated++)
            cr_assert_eq(round_trip(padded, KWP_INTEGRITY(stated)),
                         stated >= len && stated <= padded.len ? ALL_ONES : 0);
        cr_assert_eq(round_trip(bytes_of(plain, padded.len + 8), KWP_INTEGRITY(padded.len)), 0);
        cr_assert_eq(round_trip(padded, KWP_INTEGRITY(len) ^ UINT64_C(1) << (31 + len)), 0);
        cr_assert_eq(round_trip(padded, KWP_INTEGRITY(len) ^ UINT64_C(1) << 31), 0);
    }
}

Test(unwrap, nist_s_kwp_vectors)
{
    struct vectors *file = vectors_open("kdf-keywrap/KWP_AD_256.txt");
    size_t accepted = 0;
    size_t refused = 0;

    while (vectors_next(file, "C")) {
        uint8_t out[512];
        uint64_t len = 0;
        struct bytes wrapped = vectors_hex(file, "C");

        cr_assert_leq(wrapped.len, sizeof out + 8);
        uint64_t valid = kwp_unwrap(vectors_hex(file, "K").data, out, &len, wrapped);
        const char *outcome = vectors_line(file);
        if (strcmp(outcome, "FAIL") == 0) {
            cr_assert_eq(valid, 0, "%s", vectors_where(file));
            refused++;
        } else {
            vectors_set(file, "P", outcome + strlen("P = "));
            cr_assert(valid == ALL_ONES && bytes_equal(bytes_of(out, len), vectors_hex(file, "P")),
                      "%s", vectors_where(file));
            accepted++;
        }
    }
    cr_assert(accepted == 400 && refused == 100, "%zu and %zu", accepted, refused);
    vectors_close(file);
}
