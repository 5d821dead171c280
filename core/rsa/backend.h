/* What a back end supplies for RSA. Range checks and the fault check are in raw.c. */
#pragma once

#include "core/rsa/raw.h"

/*
 * Sets `out` of 1 to JOBS_MAX operations whose keys the back end takes, whose moduli have the same
 * count of bits, and whose `in` is below n. Keys and public exponents may differ.
 */
typedef enum status rsa_kernel(struct workspace *workspace, struct rsa_op *const ops[],
                               size_t count);

struct rsa_backend {
    bool (*takes_public)(const struct rsa_public_key *key);
    bool (*takes_private)(const struct rsa_private_key *key);

    /* Constant time in `in` too: the fault check gives it signatures that are not yet public. */
    rsa_kernel *public_op;

    /*
     * Blinds each CRT half afresh, with no inversion and no state: for a random r,
     * m^d = (m r^e)^(d - 1) * m r^(e - 1), and d - 1 is d with its lowest bit cleared.
     */
    rsa_kernel *private_op;
};

extern const struct rsa_backend rsa_backend_gmp;
extern const struct rsa_backend rsa_backend_ifma; /* x86-64 only */
