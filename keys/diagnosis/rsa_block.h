/* What the block inside an RSA signature says about how it was made. */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"
#include "keys/diagnosis/diagnosis.h"

enum block_kind {
    BLOCK_NOISE, /* what another key's signature gives */
    BLOCK_UNREAD,
    BLOCK_PKCS1,
    BLOCK_PKCS1_BARE,     /* without a DigestInfo that is known here */
    BLOCK_PSS,            /* or ISO 9796-2 scheme 2, which has the same frame */
    BLOCK_PSS_OTHER_MASK, /* MGF1 over a hash that is not the message's */
    BLOCK_SCHEME_2,       /* ISO 9796-2, and it fits the remainder that was sent */
    BLOCK_SCHEME_1,       /* ISO 9796-2, or X9.31, with room to spare */
    BLOCK_UNPADDED,
};

struct block_reading {
    enum block_kind kind;
    const struct hash *hash;
    const struct hash *mask_hash;
    int salt_length;

    /*
     * PSS with the longest salt shows only 16 bits of structure, so among nine hashes noise would
     * pass for it now and then. Such a reading is a lead to try, not evidence. Nor is one of
     * scheme 2 whose salt lengths could not all be tried.
     */
    bool faint;
};

/* The check's signature has key->size bytes. */
struct block_reading rsa_block_read(const struct rsa_public_key *key,
                                    const struct failed_check *check, struct workspace *workspace);
