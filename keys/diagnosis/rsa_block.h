/* What the block inside an RSA signature says about how it was made. */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"

enum block_kind {
    BLOCK_NOISE, /* what another key's signature gives */
    BLOCK_UNREAD,
    BLOCK_PKCS1,
    BLOCK_PKCS1_BARE, /* without a DigestInfo that is known here */
    BLOCK_PSS,
    BLOCK_PSS_OTHER_MASK, /* MGF1 over a hash that is not the message's */
    BLOCK_UNPADDED,
};

struct block_reading {
    enum block_kind kind;
    const struct hash *hash;
    const struct hash *mask_hash;
    int salt_length;

    /*
     * PSS with the longest salt shows only 16 bits of structure, so among nine hashes noise would
     * pass for it now and then. Such a reading is a lead to try, not evidence.
     */
    bool faint;
};

/* `signature` has key->size bytes. `expected` is the hash that the verifier used. */
struct block_reading rsa_block_read(const struct rsa_public_key *key, const uint8_t *signature,
                                    const struct hash *expected, struct workspace *workspace);
