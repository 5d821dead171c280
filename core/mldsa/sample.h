/* Polynomials from seeds (FIPS 204, 7.3). */
#pragma once

#include "core/mldsa/poly.h"

/* Algorithms 32 and 30: one row of the public matrix, in the NTT's domain, in [0, q). */
void expand_a_row(struct poly row[], size_t l, const uint8_t rho[static MLDSA_SEED_SIZE], size_t r);

/* Algorithms 33 and 31: polynomial `r` of s1 followed by s2. The seed is secret. */
void expand_s_entry(struct poly *out, int32_t eta, const uint8_t seed[static MLDSA_HASH_SIZE],
                    size_t r);

/* Algorithm 29. The seed is secret until its attempt at a signature has been accepted. */
void sample_in_ball(struct poly *c, unsigned tau, struct bytes seed);
