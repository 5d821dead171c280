/* The containers that hold one unencrypted key, in an encoding that its family already knows. */
#include "keys/formats/container.h"
#include "keys/types/key_info.h"

static bool is_pkcs8(struct bytes content)
{
    return container_has_shape(content, "iso*");
}

static enum status read_pkcs8(struct key_reading *reading, struct bytes content)
{
    return pkcs8_read(&reading->numbers, content, reading->problem);
}

static bool is_spki(struct bytes content)
{
    return container_has_shape(content, "sb");
}

static enum status read_spki(struct key_reading *reading, struct bytes content)
{
    return spki_read(&reading->numbers, content, reading->problem);
}

static bool is_pkcs1_private(struct bytes content)
{
    return container_has_shape(content, "iiiiiiiii*");
}

static enum status read_pkcs1_private(struct key_reading *reading, struct bytes content)
{
    reading->numbers.family = &key_family_rsa;
    return key_family_rsa.read_private(&reading->numbers, content, reading->problem);
}

static bool is_pkcs1_public(struct bytes content)
{
    return container_has_shape(content, "ii");
}

static enum status read_pkcs1_public(struct key_reading *reading, struct bytes content)
{
    reading->numbers.family = &key_family_rsa;
    return key_family_rsa.read_public(&reading->numbers, content, reading->problem);
}

static bool is_sec1(struct bytes content)
{
    return container_has_shape(content, "io*");
}

static enum status read_sec1(struct key_reading *reading, struct bytes content)
{
    reading->numbers.family = &key_family_ecdsa;
    return key_family_ecdsa.read_private(&reading->numbers, content, reading->problem);
}

static bool is_certificate(struct bytes content)
{
    return container_has_shape(content, "ssb");
}

/* RFC 5280, 4.1. Nothing but the key is looked at: not the signature, the dates or the usage. */
static enum status read_certificate(struct key_reading *reading, struct bytes content)
{
    /* The serial number, the signature's algorithm, the issuer, the validity and the subject. */
    static const uint8_t before_key[] = { DER_INTEGER, DER_SEQUENCE, DER_SEQUENCE, DER_SEQUENCE,
                                          DER_SEQUENCE };
    struct bytes in = { 0 };
    struct bytes field;
    struct bytes key;
    bool whole =
        der_read(&content, DER_SEQUENCE, &content) && der_read(&content, DER_SEQUENCE, &in);

    if (der_next_is(in, DER_CONTEXT_CONSTRUCTED(0))) /* the version */
        whole = whole && der_read(&in, DER_CONTEXT_CONSTRUCTED(0), &field);
    for (size_t i = 0; i < COUNT_OF(before_key); i++)
        whole = whole && der_read(&in, before_key[i], &field);
    key = in;
    if (!whole || !der_read(&in, DER_SEQUENCE, &field))
        return FAIL(reading->problem, ST_MALFORMED,
                    "the file is a damaged certificate, or a request or revocation list");
    return read_spki(reading, bytes_of(key.data, key.len - in.len));
}

const struct container container_sec1 = { is_sec1, read_sec1 };
const struct container container_certificate = { is_certificate, read_certificate };
const struct container container_pkcs8 = { is_pkcs8, read_pkcs8 };
const struct container container_spki = { is_spki, read_spki };
const struct container container_pkcs1_private = { is_pkcs1_private, read_pkcs1_private };
const struct container container_pkcs1_public = { is_pkcs1_public, read_pkcs1_public };
