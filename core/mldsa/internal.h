/* The internal functions of FIPS 204, section 6, which start from mu. */
#pragma once

#include "core/mldsa/key.h"
#include "core/mldsa/mu.h"

#define MLDSA_W1_SIZE_MAX (MLDSA_K_MAX * MLDSA_PACKED_SIZE(MLDSA_W1_BITS_MAX))

/* Algorithm 7. */
MUST_CHECK enum status mldsa_sign_internal(uint8_t *signature,
                                           const struct mldsa_public_key *public_key,
                                           const struct mldsa_private_key *private_key,
                                           const uint8_t mu[static MLDSA_MU_SIZE],
                                           const uint8_t rnd[static MLDSA_SEED_SIZE],
                                           struct workspace *workspace);

/* Algorithm 8. */
MUST_CHECK enum status mldsa_verify_internal(const struct mldsa_public_key *key,
                                             const uint8_t mu[static MLDSA_MU_SIZE],
                                             struct bytes signature, struct workspace *workspace);
