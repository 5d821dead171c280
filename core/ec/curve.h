/* The elliptic curves: y^2 = x^3 + a x + b modulo p, each with a prime count n of points. */
#pragma once

#include "core/base/bytes.h"

/* Key types carry these numbers: they never change. */
enum ec_variant {
    EC_P256 = 1,
    EC_P384 = 2,
    EC_P521 = 3,
    EC_SECP256K1 = 4,
};

#define EC_CURVE_COUNT 4
#define EC_SIZE_MAX 66 /* the largest `size` */

struct ec_curve {
    enum ec_variant variant;
    const char *name;     /* for messages: P-256, secp256k1 */
    const char *jwk_name; /* crv */
    const char *ssh_name; /* nistp256, as in ecdsa-sha2-nistp256; NULL if OpenSSH has none */
    struct bytes oid;     /* the contents of the OBJECT IDENTIFIER */
    size_t bits;          /* of p, and of n */
    size_t size;          /* in bytes, of a coordinate and of a scalar */

    int a;                              /* -3 or 0 */
    const uint8_t *p, *b, *gx, *gy, *n; /* big-endian, `size` bytes each */
};

/* In the order of their variants. */
extern const struct ec_curve ec_curves[EC_CURVE_COUNT];

/* Each returns NULL if there is no such curve. */
const struct ec_curve *ec_curve_by_variant(unsigned variant);
const struct ec_curve *ec_curve_by_oid(struct bytes oid);
const struct ec_curve *ec_curve_by_jwk_name(struct bytes name);
const struct ec_curve *ec_curve_by_ssh_name(struct bytes name);

/* For messages. */
#define EC_CURVE_NAMES "P-256, P-384, P-521 and secp256k1"
