#include "tests/ct/unwrapping.h"

#include <sodium.h>

#include "core/base/ct.h"
#include "core/rsa/raw.h"
#include "tests/ct/checker.h"
#include "tests/ct/key_files.h"
#include "tests/unit/support/wrap.h"

#define FILE_LEN 21
#define PADDED_LEN 24

enum damage {
    DAMAGE_NONE,
    DAMAGE_FIRST_BYTE, /* what Manger's attack asks about */
    DAMAGE_LENGTH,
    DAMAGE_COUNT
};

static size_t wrap(struct workspace *workspace, uint8_t *out, const struct wrapped_key *to,
                   enum damage damage)
{
    static const uint8_t key[AES_KEY_BYTES] = "an AES key";
    static const uint8_t file[PADDED_LEN] = "twenty-one characters";
    size_t size = to->public_key->size;
    uint8_t block[RSA_BYTES_MAX];
    struct rsa_op op = { .public_key = to->public_key, .in = block, .out = out };

    CT_PUBLIC(block, sizeof block); /* MemorySanitizer does not see what Nettle writes */
    oaep_lay_out(to->hash, block, size, key);
    block[0] = damage == DAMAGE_FIRST_BYTE;
    oaep_mask(to->hash, block, size);
    rsa_public(workspace, &op, 1);
    if (op.status != ST_OK)
        die("cannot wrap a key");
    kwp_wrap(key, out + size, bytes_of(file, sizeof file),
             KWP_INTEGRITY(damage == DAMAGE_LENGTH ? FILE_LEN - 1 : FILE_LEN));
    CT_PUBLIC(out, size + PADDED_LEN + 8); /* the ciphertext */
    return size + PADDED_LEN + 8;
}

/* The control: the key's marks must have come through RSA, OAEP and AES. */
static bool is_marked(uint8_t *byte)
{
    checker_plant(LEAK_BRANCH, bytes_of(byte, 1));
    sodium_memzero(byte, 1);
    return checker_found_planted();
}

bool unwrapping_is_silent(struct workspace *workspace, const struct key_material *recipient)
{
    static const struct hash *const oaep_hashes[DAMAGE_COUNT] = { &hash_sha256, &hash_sha1,
                                                                  &hash_sha512 };
    bool silent = true;

    for (enum damage damage = DAMAGE_NONE; damage < DAMAGE_COUNT; damage++) {
        struct wrapped_key wrapped = { .public_key = recipient->public_key,
                                       .private_key = recipient->private_key,
                                       .hash = oaep_hashes[damage] };
        uint8_t ciphertext[RSA_BYTES_MAX + PADDED_LEN + 8];
        uint8_t file[sizeof ciphertext];
        size_t len = 0;

        wrapped.ciphertext = bytes_of(ciphertext, wrap(workspace, ciphertext, &wrapped, damage));

        unsigned before = checker_reports();
        enum status st = rsa_aes_unwrap(workspace, file, &len, &wrapped);
        silent &= checker_reports() == before &&
                  (damage == DAMAGE_NONE ? st == ST_OK && len == FILE_LEN && is_marked(file)
                                         : st == ST_MALFORMED);
    }
    return silent;
}
