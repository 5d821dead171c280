#include "keys/types/key_info.h"

#include "core/base/ct.h"

enum {
    PKCS8_V1,
    PKCS8_V2
};

static const struct bytes id_rsassa_pss = DER_LITERAL("\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0a");

/* Algorithms with no family here, so that a refusal can name them. */
static const struct {
    struct bytes oid;
    const char *name;
} foreign_algorithms[] = {
    { DER_LITERAL("\x2a\x86\x48\x86\xf7\x0d\x01\x03\x01"), "Diffie-Hellman" },
    { DER_LITERAL("\x2a\x86\x48\xce\x3e\x02\x01"), "Diffie-Hellman" },
    { DER_LITERAL("\x2a\x86\x48\xce\x38\x04\x01"), "DSA" },
    { DER_LITERAL("\x2b\x65\x6e"), "X25519" },
    { DER_LITERAL("\x2b\x65\x6f"), "X448" },
    { DER_LITERAL("\x2b\x65\x71"), "Ed448" },
};

static enum status read_algorithm(struct key_numbers *out, struct bytes algorithm,
                                  struct problem *problem)
{
    struct bytes parameters = algorithm;
    struct bytes oid;

    CT_PUBLIC(algorithm.data, algorithm.len); /* the same as in the public key */
    if (!der_read(&parameters, DER_OID, &oid))
        return FAIL_DAMAGED(problem, "AlgorithmIdentifier");
    for (const struct key_type *row = key_types; row->family != NULL; row++) {
        *out = (struct key_numbers){ .family = row->family };
        if (row->family->read_algorithm(out, oid, parameters))
            return ST_OK;
    }
    if (bytes_equal(oid, id_rsassa_pss)) {
        *out = (struct key_numbers){ .family = &key_family_rsa, .pss_only = true };
        if (!der_read_null(&parameters))
            out->pss_parameters = parameters;
        return ST_OK;
    }
    for (size_t i = 0; i < COUNT_OF(foreign_algorithms); i++)
        if (bytes_equal(oid, foreign_algorithms[i].oid))
            return FAIL(problem, ST_UNSUPPORTED, "%s keys are not supported",
                        foreign_algorithms[i].name);
    return FAIL(problem, ST_UNSUPPORTED, "the key's algorithm or its parameters are not supported");
}

enum status spki_read(struct key_numbers *out, struct bytes der, struct problem *problem)
{
    struct bytes in;
    struct bytes algorithm;
    struct bytes key;
    enum status st;

    CT_PUBLIC(der.data, der.len); /* a public key */
    if (!der_read_whole(der, DER_SEQUENCE, &in) || !der_read(&in, DER_SEQUENCE, &algorithm) ||
        !der_read_bits(&in, DER_BIT_STRING, &key) || in.len != 0)
        return FAIL_DAMAGED(problem, "SubjectPublicKeyInfo");
    if ((st = read_algorithm(out, algorithm, problem)) != ST_OK)
        return st;
    return out->family->read_public(out, key, problem);
}

/* What may follow privateKey: attributes, which mean nothing here, and in version 2 publicKey. */
static enum status read_pkcs8_tail(struct key_numbers *out, struct bytes in, uint32_t version,
                                   struct problem *problem)
{
    struct key_numbers stated = { .family = out->family, .variant = out->variant };
    struct bytes field;
    enum status st;

    if (der_next_is(in, DER_CONTEXT_CONSTRUCTED(0)) &&
        !der_read(&in, DER_CONTEXT_CONSTRUCTED(0), &field))
        return FAIL_DAMAGED(problem, "list of PKCS#8 attributes");
    if (in.len == 0)
        return ST_OK;
    if (version != PKCS8_V2 || !der_read_bits(&in, DER_CONTEXT(1), &field) || in.len != 0)
        return FAIL_DAMAGED(problem, "PKCS#8 structure");
    CT_PUBLIC(field.data, field.len); /* the public key */
    if ((st = out->family->read_public(&stated, field, problem)) != ST_OK)
        return st;
    return key_numbers_add_public(out, &stated, problem);
}

enum status pkcs8_read(struct key_numbers *out, struct bytes der, struct problem *problem)
{
    struct bytes in;
    struct bytes algorithm;
    struct bytes key;
    uint32_t version;
    enum status st;

    if (!der_read_whole(der, DER_SEQUENCE, &in) || !der_read_uint32(&in, &version) ||
        version > PKCS8_V2 || !der_read(&in, DER_SEQUENCE, &algorithm) ||
        !der_read(&in, DER_OCTET_STRING, &key))
        return FAIL_DAMAGED(problem, "PKCS#8 structure");
    if ((st = read_algorithm(out, algorithm, problem)) != ST_OK ||
        (st = out->family->read_private(out, key, problem)) != ST_OK)
        return st;
    return read_pkcs8_tail(out, in, version, problem);
}

static void write_algorithm(struct der_writer *out, const struct key_numbers *numbers)
{
    size_t algorithm = der_open(out, DER_SEQUENCE);

    numbers->family->write_algorithm(out, numbers);
    der_close(out, algorithm);
}

void spki_write(struct der_writer *out, const struct key_numbers *numbers)
{
    size_t info = der_open(out, DER_SEQUENCE);
    size_t key;

    write_algorithm(out, numbers);
    key = der_open_bits(out);
    numbers->family->write_public(out, numbers);
    der_close(out, key);
    der_close(out, info);
}

void pkcs8_write(struct der_writer *out, const struct key_numbers *numbers)
{
    size_t info = der_open(out, DER_SEQUENCE);
    size_t key;

    der_write_uint32(out, PKCS8_V1);
    write_algorithm(out, numbers);
    key = der_open(out, DER_OCTET_STRING);
    numbers->family->write_private(out, numbers);
    der_close(out, key);
    der_close(out, info);
}
