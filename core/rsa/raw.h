/* RSA on whole blocks (RFC 8017, 5.2), on the workspace's back end or else the portable one. */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"

struct rsa_op {
    const struct rsa_public_key *public_key;
    const struct rsa_private_key *private_key; /* rsa_private only */
    const uint8_t *in;                         /* public_key->size bytes, big-endian */
    uint8_t *out;                              /* as long; must not overlap `in` */
    bool decrypts; /* rsa_private: `out` is no signature, and stays secret */
    enum status status;
};

/*
 * out = in^d mod n for up to JOBS_MAX operations with any mix of keys: blinded, in constant time,
 * and checked with the public key. A failed operation has a zeroed `out` and the status
 * ST_BAD_REQUEST (in >= n), ST_FAULT, or that of the generator or the scratch.
 */
void rsa_private(struct workspace *workspace, struct rsa_op ops[], size_t count);

/* out = in^e mod n. ST_BAD_REQUEST if in >= n. */
void rsa_public(struct workspace *workspace, struct rsa_op ops[], size_t count);
