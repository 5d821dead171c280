#include "core/wrap/unwrap.h"

#include <sodium.h>

#include "core/base/ct.h"
#include "core/hash/mgf1.h"
#include "core/rsa/raw.h"

#define SEMIBLOCK ((size_t)8)
#define KWP_PASSES 6
#define KWP_CONSTANT 0xa65959a6

/* 00 seed lHash 00...00 01 message. With the message's length fixed, nothing is searched for. */
uint64_t oaep_decode(const struct hash *hash, uint8_t *block, size_t len)
{
    uint8_t label_hash[HASH_SIZE_MAX];
    uint8_t *seed = block + 1;
    uint8_t *db = seed + hash->size;
    size_t db_len = len - 1 - hash->size;
    size_t separator = db_len - AES_KEY_BYTES - 1;

    mgf1_xor(hash, seed, hash->size, bytes_of(db, db_len));
    mgf1_xor(hash, db, db_len, bytes_of(seed, hash->size));
    hash_bytes(hash, label_hash, bytes_of(NULL, 0));

    uint64_t difference = block[0] | (db[separator] ^ 1U);
    for (size_t i = 0; i < separator; i++)
        difference |= (uint64_t)(db[i] ^ (i < hash->size ? label_hash[i] : 0));
    return ct_is_zero(difference);
}

/* RFC 3394, 2.2.2, or one plain block if n is 1. Returns the integrity register. */
static uint64_t unwind(const struct aes_schedule *schedule, uint8_t *out, struct bytes wrapped)
{
    size_t n = wrapped.len / SEMIBLOCK - 1;
    uint8_t block[AES_BLOCK_BYTES];
    uint64_t integrity = 0;

    memcpy(block, wrapped.data, SEMIBLOCK);
    memcpy(out, wrapped.data + SEMIBLOCK, n * SEMIBLOCK);
    for (uint64_t step = n == 1 ? 1 : KWP_PASSES * n; step > 0; step--) {
        uint8_t *piece = out + (step - 1) % n * SEMIBLOCK;

        for (size_t i = 0; n > 1 && i < SEMIBLOCK; i++)
            block[SEMIBLOCK - 1 - i] ^= (uint8_t)(step >> 8 * i);
        memcpy(block + SEMIBLOCK, piece, SEMIBLOCK);
        aes_decrypt_block(schedule, block);
        memcpy(piece, block + SEMIBLOCK, SEMIBLOCK);
    }
    for (size_t i = 0; i < SEMIBLOCK; i++)
        integrity = integrity << 8 | block[i];
    sodium_memzero(block, sizeof block);
    return integrity;
}

uint64_t kwp_unwrap(const uint8_t key[static AES_KEY_BYTES], uint8_t *out, uint64_t *out_len,
                    struct bytes wrapped)
{
    struct aes_schedule schedule;
    size_t padded_len = wrapped.len - SEMIBLOCK;
    uint64_t padding = 0;

    aes_expand_key(&schedule, key);
    uint64_t integrity = unwind(&schedule, out, wrapped);
    sodium_memzero(&schedule, sizeof schedule);

    /* Section 3: the constant, a length that ends in the last semiblock, and zeros after it. */
    uint64_t len = integrity & UINT32_MAX;
    for (size_t i = padded_len - SEMIBLOCK; i < padded_len; i++)
        padding |= out[i] & ~ct_less(ct_opaque(i), len);
    *out_len = len;
    return ct_equal(integrity >> 32, KWP_CONSTANT) & ct_less(padded_len - SEMIBLOCK, len) &
           ~ct_less(padded_len, len) & ct_is_zero(padding);
}

static enum status open_with(uint8_t *block, uint8_t *out, size_t *out_len,
                             const struct wrapped_key *wrapped)
{
    size_t size = wrapped->public_key->size;
    struct bytes rest = bytes_of(wrapped->ciphertext.data + size, wrapped->ciphertext.len - size);
    uint64_t len = 0;

    /* The second step runs whatever the first found. */
    uint64_t valid = oaep_decode(wrapped->hash, block, size);
    valid &= kwp_unwrap(block + size - AES_KEY_BYTES, out, &len, rest);
    CT_PUBLIC(&valid, sizeof valid); /* the one verdict, which the caller is told */
    if (valid == 0) {
        sodium_memzero(out, rest.len - SEMIBLOCK);
        return ST_MALFORMED;
    }
    CT_PUBLIC(&len, sizeof len); /* the size of an authentic key file */
    *out_len = (size_t)len;
    return ST_OK;
}

enum status rsa_aes_unwrap(struct workspace *workspace, uint8_t *out, size_t *out_len,
                           const struct wrapped_key *wrapped)
{
    size_t size = wrapped->public_key->size;
    size_t len = wrapped->ciphertext.len;
    size_t mark = workspace->scratch.used;
    struct rsa_op op = { .public_key = wrapped->public_key,
                         .private_key = wrapped->private_key,
                         .in = wrapped->ciphertext.data,
                         .decrypts = true };

    *out_len = 0;
    if (size < 2 * wrapped->hash->size + 2 + AES_KEY_BYTES || len < size + 2 * SEMIBLOCK ||
        (len - size) % SEMIBLOCK != 0)
        return ST_MALFORMED;
    if ((op.out = scratch_take(&workspace->scratch, size)) == NULL)
        return ST_NO_MEMORY;
    rsa_private(workspace, &op, 1);

    enum status st = op.status == ST_OK ? open_with(op.out, out, out_len, wrapped) : op.status;
    scratch_release(&workspace->scratch, mark);
    return st == ST_BAD_REQUEST ? ST_MALFORMED : st; /* not below n, as anyone can see */
}
