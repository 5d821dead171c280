/* ECDSA on numbers (FIPS 186-5, 6.4): 1 to JOBS_MAX operations on one curve, with any keys. */
#pragma once

#include "core/ec/key.h"

struct ecdsa_op {
    const struct ec_public_key *public_key;   /* verifying only */
    const struct ec_private_key *private_key; /* signing only */
    struct ec_number e;                       /* the digest, below n */
    struct ec_number k;                       /* signing only: the secret nonce, 1 to n - 1 */
    struct ec_number r, s;                    /* 1 to n - 1; signing sets them */

    /* ST_OK; ST_INVALID_SIGNATURE; or ST_FAULT, after which r and s are still secret. */
    enum status status;
};

/* If the call itself fails, no operation's status means anything. */
MUST_CHECK enum status ecdsa_sign_raw(struct workspace *workspace, const struct ec_group *group,
                                      struct ecdsa_op ops[], size_t count);
MUST_CHECK enum status ecdsa_verify_raw(struct workspace *workspace, const struct ec_group *group,
                                        struct ecdsa_op ops[], size_t count);
