/* ML-DSA keys (FIPS 204, 6.1 and 7.2). */
#pragma once

#include "core/backend.h"
#include "core/mldsa/poly.h"

/* Expanded once, since the matrix would cost more than the rest of a verification. */
struct mldsa_public_key {
    const struct mldsa_params *params;
    uint8_t tr[MLDSA_HASH_SIZE];
    struct poly rows[]; /* k rows in the NTT's domain: l entries of A, then one of -t1 2^d */
};

/* Algorithm 24's encoding, of params->private_size bytes: packed, to spare locked memory. */
struct mldsa_private_key {
    uint8_t rho[MLDSA_SEED_SIZE]; /* public */
    uint8_t k[MLDSA_SEED_SIZE];
    uint8_t tr[MLDSA_HASH_SIZE]; /* public */
    uint8_t vectors[];           /* s1, s2 and t0 */
};

/* The private vectors, as signing takes them. */
struct mldsa_secrets {
    struct poly s1[MLDSA_L_MAX], s2[MLDSA_K_MAX], t0[MLDSA_K_MAX];
};

static inline const struct poly *mldsa_row(const struct mldsa_public_key *key, size_t r)
{
    return key->rows + r * (key->params->l + 1);
}

/* A multiple of the struct's alignment. */
size_t mldsa_public_key_size(const struct mldsa_params *params);

/* Any params->public_size bytes are a public key. */
void mldsa_public_key_init(struct mldsa_public_key *key, const struct mldsa_params *params,
                           const uint8_t *encoded, const struct workspace *workspace);

/* Algorithm 6. Writes params->public_size bytes to `public_key`. Fails only for lack of scratch. */
MUST_CHECK enum status mldsa_derive(struct mldsa_private_key *key, uint8_t *public_key,
                                    const struct mldsa_params *params,
                                    const uint8_t seed[static MLDSA_SEED_SIZE],
                                    struct workspace *workspace);

/* Its second half: from the key's rho, s1 and s2 come its t0 and tr, and the public key. */
MUST_CHECK enum status mldsa_complete(struct mldsa_private_key *key, uint8_t *public_key,
                                      const struct mldsa_params *params,
                                      struct workspace *workspace);

/* Algorithm 25. */
void mldsa_unpack_secrets(struct mldsa_secrets *out, const struct mldsa_private_key *key,
                          const struct mldsa_params *params, const struct mldsa_backend *backend);
