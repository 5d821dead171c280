/*
 * RSA keys, ready for use. Each is one block of memory that the caller allocates (aligned to 8,
 * and locked for a private key) and must not move. It never changes after its init function, so
 * threads share it freely. Timing may reveal the lengths of a key's parts, never their values.
 */
#pragma once

#include "core/backend.h"
#include "core/bignum/modulus.h"

#define RSA_BITS_MAX 8192 /* a bound on buffers, not a policy */
#define RSA_BYTES_MAX (RSA_BITS_MAX / 8)

/* Big-endian and unsigned, leading zeros allowed. All but n and e are secret. */
struct rsa_parts {
    struct bytes n, e, d, p, q, dp, dq, qinv;
};

struct rsa_public_key {
    size_t bits; /* of n */
    size_t size; /* of n, and of a signature, in bytes */
    struct modulus n;
    const mp_limb_t *e;
    size_t e_bits;
    const uint64_t *lane_constants; /* the vector back end's; NULL if it does not take this key */
};

struct rsa_private_key {
    const struct rsa_public_key *public_key;
    size_t prime_bits;              /* of the longer prime */
    struct modulus p, q;            /* of the same size in limbs; either may be the larger */
    const mp_limb_t *dp, *dq;       /* p.size limbs each */
    const mp_limb_t *qinv;          /* 1 / q mod p, p.size limbs */
    const uint64_t *lane_constants; /* as above */
};

/* Whether n and e are both odd and 3 <= e < n < 2^RSA_BITS_MAX. */
bool rsa_public_parts_valid(const struct rsa_parts *parts);

/* Reads n and e only. ST_BAD_KEY unless they are valid. */
size_t rsa_public_key_size(const struct rsa_parts *parts);
MUST_CHECK enum status rsa_public_key_init(struct rsa_public_key *key,
                                           const struct rsa_parts *parts, struct scratch *scratch);

/* Quick: trusts parts that are generated or passed rsa_check_parts. public_key must outlive key. */
size_t rsa_private_key_size(const struct rsa_parts *parts);
MUST_CHECK enum status rsa_private_key_init(struct rsa_private_key *key,
                                            const struct rsa_public_key *public_key,
                                            const struct rsa_parts *parts, struct scratch *scratch);
