/* An ML-DSA key pair with a workspace, for tests. */
#pragma once

#include "core/mldsa/mldsa.h"
#include "tests/unit/support/workspace.h"

#define MLDSA_ENCODING_ROOM 5000 /* for any key or signature */

struct mldsa_signer {
    const struct mldsa_params *params;
    struct workspace *workspace;
    struct mldsa_public_key *public_key;
    struct mldsa_private_key *private_key;
    uint8_t encoded_public[MLDSA_ENCODING_ROOM];
};

/* With a key from the seeded generator. */
struct mldsa_signer *mldsa_signer_new(const struct backend *backend,
                                      const struct mldsa_params *params, uint64_t seed);
void mldsa_signer_free(struct mldsa_signer *signer);

enum status mldsa_signer_sign(struct mldsa_signer *signer, uint8_t *signature,
                              struct sig_options options, struct bytes input);

/* Works on a copy of the exact length, so that a sanitizer sees any read past the end. */
enum status mldsa_signer_verify(struct mldsa_signer *signer, struct bytes signature,
                                struct sig_options options, struct bytes input);
