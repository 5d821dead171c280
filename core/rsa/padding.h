/*
 * What a padding supplies: the step between a job's input and the block that RSA raises to a power.
 * A block is key->size bytes, big-endian. Nothing in it is secret.
 */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"

struct rsa_padding {
    bool signs_digest; /* a job's input is a digest, not the message */
    bool salted;       /* reads salt_length */
    bool finds_salt;   /* verifies with SALT_ANY */

    /* Negative if these options do not fit the key or each other. At most 0 unless salted. */
    int (*salt_max)(const struct rsa_public_key *key, const struct sig_options *options);

    /*
     * Fills `block` with a number below n. The input and the salt are known to fit. With message
     * recovery, sets the job's recovered_len.
     */
    void (*encode)(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                   uint8_t *block);

    /*
     * Whether `block` encodes the job's input. The salt length is SALT_ANY or a count that fits.
     * May overwrite `block` and `spare`, which is as long. With message recovery, a match, and
     * only a match, fills the job's `recovered`.
     */
    bool (*matches)(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                    uint8_t *block, uint8_t *spare);
};

extern const struct rsa_padding rsa_padding_pkcs1;
extern const struct rsa_padding rsa_padding_pss;
extern const struct rsa_padding rsa_padding_iso9796_2;
extern const struct rsa_padding rsa_padding_iso9796_2_ds1;

extern const struct rsa_padding *const rsa_paddings[PADDING_COUNT];

/* The H of PSS. It may overwrite the digest. */
void pss_hash_with_salt(const struct hash *hash, uint8_t *h, struct bytes digest,
                        struct bytes salt);

/* out = n - in, for an `in` below n. They may be the same block. */
void rsa_block_negate(const struct rsa_public_key *key, uint8_t *out, const uint8_t *in);
