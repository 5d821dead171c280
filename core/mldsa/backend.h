/*
 * The steps of ML-DSA that a back end may speed up. All give the same bits, in constant time.
 *
 * Products use signed Montgomery reduction, which takes x to (x - mq) / 2^32, where m is the signed
 * 32-bit value of x / q mod 2^32. The result is x / 2^32 mod q, and at most |x| / 2^32 + q / 2 in
 * size: below q whenever |x| < 256 q^2.
 */
#pragma once

#include "core/mldsa/poly.h"

#define MLDSA_Q_INVERSE 58728449  /* mod 2^32 */
#define MLDSA_INVERSE_SCALE 41978 /* 2^64 / 256 mod q */

#define MLDSA_STREAM_SIZE MLDSA_PACKED_SIZE(MLDSA_Z_BITS_MAX)

/* Appendix B, each times 2^32, and at most q / 2 in size. */
extern const int32_t mldsa_zetas[MLDSA_N];

struct mldsa_backend {
    /* Algorithm 41. Each layer adds less than q, so sizes go from below q to below 9q. */
    void (*ntt)(struct poly *out, const struct poly *in);

    /*
     * The sum of a[i] b[i] over `count` pairs in the NTT's domain, taken out of it by Algorithm 42.
     * The sum must be below 256 q^2 in size. Reduced, it is below q, and eight layers of additions
     * leave it below 256 q < 2^31. Scaling then gives at most q / 2 + 21,000, so a result that is
     * small mod q comes out as that small number.
     */
    void (*inner_product)(struct poly *out, const struct poly a[], const struct poly b[],
                          size_t count);

    /* Algorithm 36, for coefficients of r in (-q, q). The three must not overlap. */
    void (*decompose)(struct poly *r1, struct poly *r0, const struct poly *r, int32_t gamma2);

    /* Algorithms 18 and 19: the fields of `bits` bits, each as offset + sign * field. */
    void (*unpack)(struct poly *out, const uint8_t *in, unsigned bits, int32_t offset,
                   int32_t sign);

    /* out[i] = H(seed || first + i in two bytes), for at most MLDSA_L_MAX numbers below 2^16. */
    void (*mask_streams)(uint8_t out[][MLDSA_STREAM_SIZE],
                         const uint8_t seed[static MLDSA_HASH_SIZE], size_t first, size_t count);
};

extern const struct mldsa_backend mldsa_backend_portable, mldsa_backend_ifma;
