#include "keys/types/ec_parameters.h"

#include "core/der/der.h"
#include "core/ec/group.h"

enum {
    VARIANT_UNKNOWN_NAME = 100,
    VARIANT_UNKNOWN_NUMBERS,
    VARIANT_FOREIGN, /* plus an index into foreign_curves */
};

#define X962_PRIME(last) DER_LITERAL("\x2a\x86\x48\xce\x3d\x03\x01" last)
#define SECG(last) DER_LITERAL("\x2b\x81\x04\x00" last)
#define BRAINPOOL(last) DER_LITERAL("\x2b\x24\x03\x03\x02\x08\x01\x01" last)

static const struct bytes prime_field = DER_LITERAL("\x2a\x86\x48\xce\x3d\x01\x01");

/* So that a refusal can name them. */
static const struct {
    struct bytes oid;
    const char *name;
} foreign_curves[] = {
    { X962_PRIME("\x01"), "P-192 (prime192v1, secp192r1)" },
    { SECG("\x21"), "P-224 (secp224r1)" },
    { SECG("\x09"), "secp160k1" },
    { SECG("\x08"), "secp160r1" },
    { SECG("\x1f"), "secp192k1" },
    { SECG("\x20"), "secp224k1" },
    { SECG("\x01"), "sect163k1" },
    { SECG("\x0f"), "sect163r2" },
    { SECG("\x1a"), "sect233k1" },
    { SECG("\x1b"), "sect233r1" },
    { SECG("\x10"), "sect283k1" },
    { SECG("\x11"), "sect283r1" },
    { SECG("\x24"), "sect409k1" },
    { SECG("\x25"), "sect409r1" },
    { SECG("\x26"), "sect571k1" },
    { SECG("\x27"), "sect571r1" },
    { BRAINPOOL("\x01"), "brainpoolP160r1" },
    { BRAINPOOL("\x03"), "brainpoolP192r1" },
    { BRAINPOOL("\x05"), "brainpoolP224r1" },
    { BRAINPOOL("\x07"), "brainpoolP256r1" },
    { BRAINPOOL("\x08"), "brainpoolP256t1" },
    { BRAINPOOL("\x09"), "brainpoolP320r1" },
    { BRAINPOOL("\x0b"), "brainpoolP384r1" },
    { BRAINPOOL("\x0c"), "brainpoolP384t1" },
    { BRAINPOOL("\x0d"), "brainpoolP512r1" },
    { BRAINPOOL("\x0e"), "brainpoolP512t1" },
    { DER_LITERAL("\x2a\x81\x1c\xcf\x55\x01\x82\x2d"), "SM2" },
};

/* SpecifiedECDomain, without the seed, which does not change the curve. */
struct domain {
    struct bytes p, a, b, generator, n;
};

static bool read_domain(struct domain *out, struct bytes in)
{
    struct bytes field;
    struct bytes oid;
    struct bytes equation;
    uint32_t version;
    uint32_t cofactor = 1;

    return der_read_uint32(&in, &version) && version == 1 && der_read(&in, DER_SEQUENCE, &field) &&
           der_read(&field, DER_OID, &oid) && bytes_equal(oid, prime_field) &&
           der_read_unsigned(&field, &out->p) && field.len == 0 &&
           der_read(&in, DER_SEQUENCE, &equation) &&
           der_read(&equation, DER_OCTET_STRING, &out->a) &&
           der_read(&equation, DER_OCTET_STRING, &out->b) &&
           der_read(&in, DER_OCTET_STRING, &out->generator) && der_read_unsigned(&in, &out->n) &&
           (in.len == 0 || der_read_uint32(&in, &cofactor)) && cofactor == 1 && in.len == 0;
}

/* Old writers drop leading zeros. */
static bool same_number(struct bytes stated, const uint8_t *expected, size_t size)
{
    struct ec_number a;
    struct ec_number b;

    return limbs_from_bytes(a.limb, EC_LIMBS_MAX, stated) &&
           limbs_from_bytes(b.limb, EC_LIMBS_MAX, bytes_of(expected, size)) &&
           limbs_equal(a.limb, b.limb, EC_LIMBS_MAX);
}

static bool is_generator(struct bytes point, const struct ec_curve *curve)
{
    size_t size = curve->size;
    int parity = curve->gy[size - 1] & 1;

    if (point.len <= size || memcmp(point.data + 1, curve->gx, size) != 0)
        return false;
    if (point.data[0] == (EC_POINT_COMPRESSED | parity))
        return point.len == 1 + size;
    return (point.data[0] == EC_POINT_UNCOMPRESSED ||
            point.data[0] == (EC_POINT_HYBRID | parity)) &&
           point.len == ec_point_size(curve) && memcmp(point.data + 1 + size, curve->gy, size) == 0;
}

static bool is_curve(const struct domain *domain, const struct ec_curve *curve)
{
    size_t size = curve->size;
    uint8_t a[EC_SIZE_MAX] = { 0 };

    if (curve->a != 0) {
        memcpy(a, curve->p, size);
        a[size - 1] = (uint8_t)(a[size - 1] + curve->a); /* these p end in 0xff: no borrow */
    }
    return same_number(domain->p, curve->p, size) && same_number(domain->a, a, size) &&
           same_number(domain->b, curve->b, size) && same_number(domain->n, curve->n, size) &&
           is_generator(domain->generator, curve);
}

static unsigned variant_named(struct bytes oid)
{
    const struct ec_curve *curve = ec_curve_by_oid(oid);

    if (curve != NULL)
        return curve->variant;
    for (unsigned i = 0; i < COUNT_OF(foreign_curves); i++)
        if (bytes_equal(oid, foreign_curves[i].oid))
            return VARIANT_FOREIGN + i;
    return VARIANT_UNKNOWN_NAME;
}

unsigned ec_parameters_variant(struct bytes element)
{
    struct bytes contents;
    struct domain domain;

    if (der_read_whole(element, DER_OID, &contents))
        return variant_named(contents);
    if (der_read_whole(element, DER_SEQUENCE, &contents) && read_domain(&domain, contents))
        for (size_t i = 0; i < EC_CURVE_COUNT; i++)
            if (is_curve(&domain, &ec_curves[i]))
                return ec_curves[i].variant;
    return VARIANT_UNKNOWN_NUMBERS;
}

const struct ec_curve *ec_parameters_curve(unsigned variant, struct problem *problem)
{
    const struct ec_curve *curve = ec_curve_by_variant(variant);

    if (curve != NULL)
        return curve;
    if (variant == 0)
        problem_describe(problem, "the EC key does not say which curve it is on");
    else if (variant == VARIANT_UNKNOWN_NUMBERS)
        problem_describe(problem, "the EC key's explicit parameters are not a supported curve");
    else if (variant >= VARIANT_FOREIGN && variant - VARIANT_FOREIGN < COUNT_OF(foreign_curves))
        problem_describe(problem, "the curve %s is not supported",
                         foreign_curves[variant - VARIANT_FOREIGN].name);
    else
        problem_describe(problem, "the EC key's curve is not supported");
    (void)FAIL(problem, ST_UNSUPPORTED, "%s; the supported curves are " EC_CURVE_NAMES,
               problem->detail);
    return NULL;
}
