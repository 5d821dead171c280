/* The nonces of RFC 6979. */
#pragma once

#include "core/ec/raw.h"
#include "core/hash/hash.h"

#define NONCE_HEDGE_SIZE 32

/* Room to work in. It is left holding secrets, so take it from the scratch. */
struct nonce_state {
    const struct hash *hash;
    struct hash_state outer, inner, running; /* of the HMAC */
    uint8_t key[HASH_SIZE_MAX];              /* the RFC's K */
    uint8_t value[HASH_SIZE_MAX];            /* and its V */
    uint8_t seed[1 + 2 * EC_SIZE_MAX + NONCE_HEDGE_SIZE];
    uint8_t candidate[EC_SIZE_MAX + HASH_SIZE_MAX];
};

/* bits2int of section 2.3.2: the leading bits, as many as n has. */
void ecdsa_leading_bits(const struct ec_group *group, struct ec_number *out, struct bytes string);

/*
 * Sets op->k from the private key and op->e (section 3.2). `hedge` is NULL, or NONCE_HEDGE_SIZE
 * random bytes to mix in (section 3.6). Timing reveals only how many candidates were passed over.
 */
void ecdsa_make_nonce(struct nonce_state *state, const struct ec_group *group, struct ecdsa_op *op,
                      const struct hash *hash, const uint8_t *hedge);
