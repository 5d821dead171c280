/* The block of PSS, which ISO/IEC 9796-2 shares: masked(00...00 01 payload) H trailer. */
#pragma once

#include "core/hash/hash.h"
#include "core/rsa/key.h"

struct masked_block {
    const struct rsa_public_key *key;
    const struct hash *hash;
    uint8_t *block;
    uint8_t *h; /* the seed of the mask; the payload ends here */
};

/* The longest payload; negative if not even an empty one fits. */
int masked_room(const struct rsa_public_key *key, const struct hash *hash, size_t trailer_len);

/* There must be room for an empty payload. The trailer is the caller's to write and check. */
struct masked_block masked_block_at(uint8_t *block, const struct rsa_public_key *key,
                                    const struct hash *hash, size_t trailer_len);

/* Completes a block whose H and payload are in place. */
void masked_close(const struct masked_block *masked, size_t payload_len);

/* Unmasks a block below n in place. False if it has no payload. */
MUST_CHECK bool masked_open(const struct masked_block *masked, struct bytes *payload);
