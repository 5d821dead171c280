/* The parameter sets of ML-DSA. Names, tables and algorithm numbers here are those of FIPS 204. */
#pragma once

#include "core/base/bytes.h"

#define MLDSA_Q 8380417
#define MLDSA_N 256
#define MLDSA_D 13
#define MLDSA_T1_BITS 10

#define MLDSA_SEED_SIZE 32 /* xi, and also rho, K and rnd */
#define MLDSA_HASH_SIZE 64 /* tr, mu, rho' and rho'' */
#define MLDSA_CONTEXT_MAX 255

/* The largest of any set. */
#define MLDSA_K_MAX 8
#define MLDSA_L_MAX 7
#define MLDSA_Z_BITS_MAX 20
#define MLDSA_W1_BITS_MAX 6

#define MLDSA_SET_COUNT 3

/* Tables 1 and 2. */
struct mldsa_params {
    unsigned variant; /* 44, 65 or 87 */
    const char *name; /* ML-DSA-44 */
    size_t k, l;
    int32_t eta, beta, gamma1, gamma2;
    unsigned tau, omega;
    size_t challenge_size;              /* of c~: lambda / 4 */
    unsigned eta_bits, z_bits, w1_bits; /* of a packed coefficient */
    size_t public_size, private_size, signature_size;
};

extern const struct mldsa_params mldsa_sets[MLDSA_SET_COUNT];

const struct mldsa_params *mldsa_set_by_variant(unsigned variant); /* or NULL */

/* The bytes that a polynomial takes. */
#define MLDSA_PACKED_SIZE(bits) ((size_t)(bits) * (MLDSA_N / 8))
