/* EMSA-PSS (RFC 8017, 9.1), with MGF1 over the message's hash: masked(00...00 01 salt) H bc. */
#include "core/hash/mgf1.h"
#include "core/rsa/padding.h"

#define SEPARATOR 0x01
#define TRAILER 0xbc

/* The encoding has one bit less than n, so it is a byte shorter when n has 8k + 1 bits. */
static size_t encoded_size(const struct rsa_public_key *key)
{
    return (key->bits - 1 + 7) / 8;
}

struct layout {
    uint8_t *db; /* the part that is masked */
    size_t db_len;
    uint8_t top_mask; /* the bits of db[0] that belong to the encoding */
    uint8_t *h;
};

static struct layout layout_of(const struct rsa_public_key *key, const struct hash *hash,
                               uint8_t *block)
{
    size_t size = encoded_size(key);

    return (struct layout){
        .db = block + key->size - size,
        .db_len = size - hash->size - 1,
        .top_mask = (uint8_t)(0xff >> (8 * size - (key->bits - 1))),
        .h = block + key->size - hash->size - 1,
    };
}

static void toggle_mask(const struct layout *layout, const struct hash *hash)
{
    mgf1_xor(hash, layout->db, layout->db_len, bytes_of(layout->h, hash->size));
    layout->db[0] &= layout->top_mask;
}

static void hash_with_salt(const struct sig_job *job, struct bytes salt, uint8_t *h)
{
    static const uint8_t zeros[8];
    struct hash_state state;

    hash_begin(&state, job->options.hash);
    hash_update(&state, bytes_of(zeros, sizeof zeros));
    hash_update(&state, job->input);
    hash_update(&state, salt);
    hash_end(&state, h);
}

static int pss_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    return (int)encoded_size(key) - (int)options->hash->size - 2;
}

static void pss_encode(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                       uint8_t *block)
{
    struct layout layout = layout_of(key, job->options.hash, block);
    size_t salt_at = layout.db_len - salt.len;

    memset(block, 0, key->size);
    layout.db[salt_at - 1] = SEPARATOR;
    memcpy(layout.db + salt_at, salt.data, salt.len);
    hash_with_salt(job, salt, layout.h);
    toggle_mask(&layout, job->options.hash);
    block[key->size - 1] = TRAILER;
}

static bool pss_matches(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                        uint8_t *block, uint8_t *spare)
{
    const struct hash *hash = job->options.hash;
    struct layout layout = layout_of(key, hash, block);
    size_t separator_at = 0;

    /* The block is below n, so the top bit of n is the only one outside the encoding. */
    if (block[0] >> (key->bits - 1) % 8 != 0 || block[key->size - 1] != TRAILER)
        return false;
    toggle_mask(&layout, hash);
    while (separator_at < layout.db_len - 1 && layout.db[separator_at] == 0)
        separator_at++;
    if (layout.db[separator_at] != SEPARATOR)
        return false;

    struct bytes salt = bytes_of(layout.db + separator_at + 1, layout.db_len - separator_at - 1);
    if (salt_length == SALT_ANY ? (int)salt.len < job->options.min_salt_length
                                : (int)salt.len != salt_length)
        return false;
    hash_with_salt(job, salt, spare);
    return memcmp(spare, layout.h, hash->size) == 0;
}

const struct rsa_padding rsa_padding_pss = {
    .signs_digest = true,
    .salted = true,
    .finds_salt = true,
    .salt_max = pss_salt_max,
    .encode = pss_encode,
    .matches = pss_matches,
};
