/* EMSA-PSS (RFC 8017, 9.1), with MGF1 over the message's hash: masked(00...00 01 salt) H bc. */
#include "core/rsa/masked.h"
#include "core/rsa/padding.h"

#define TRAILER 0xbc

void pss_hash_with_salt(const struct hash *hash, uint8_t *h, struct bytes digest, struct bytes salt)
{
    static const uint8_t zeros[8];
    struct hash_state state;

    hash_begin(&state, hash);
    hash_update(&state, bytes_of(zeros, sizeof zeros));
    hash_update(&state, digest);
    hash_update(&state, salt);
    hash_end(&state, h);
}

static int pss_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    return masked_room(key, options->hash, 1);
}

static void pss_encode(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                       uint8_t *block)
{
    struct masked_block masked = masked_block_at(block, key, job->options.hash, 1);

    memcpy(masked.h - salt.len, salt.data, salt.len);
    pss_hash_with_salt(job->options.hash, masked.h, job->input, salt);
    masked_close(&masked, salt.len);
    block[key->size - 1] = TRAILER;
}

static bool pss_matches(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                        uint8_t *block, uint8_t *spare)
{
    const struct hash *hash = job->options.hash;
    struct masked_block masked = masked_block_at(block, key, hash, 1);
    struct bytes salt;

    if (block[key->size - 1] != TRAILER || !masked_open(&masked, &salt))
        return false;
    if (salt_length == SALT_ANY ? (int)salt.len < job->options.min_salt_length
                                : (int)salt.len != salt_length)
        return false;
    pss_hash_with_salt(hash, spare, job->input, salt);
    return memcmp(spare, masked.h, hash->size) == 0;
}

const struct rsa_padding rsa_padding_pss = {
    .signs_digest = true,
    .salted = true,
    .finds_salt = true,
    .salt_max = pss_salt_max,
    .encode = pss_encode,
    .matches = pss_matches,
};
