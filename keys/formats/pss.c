#include "keys/formats/pss.h"

#define DEFAULT_SALT_LENGTH 20

static const struct bytes id_mgf1 = DER_LITERAL("\x2a\x86\x48\x86\xf7\x0d\x01\x01\x08");

/* NULL for a hash that is not known. */
static const struct hash *hash_of(struct bytes algorithm)
{
    const struct hash *const *hash = hashes;
    struct bytes oid;

    if (!der_read_whole(algorithm, DER_SEQUENCE, &algorithm) ||
        !der_read(&algorithm, DER_OID, &oid))
        return NULL;
    while (*hash != NULL && !bytes_equal((*hash)->oid, oid))
        hash++;
    return *hash;
}

static const struct hash *mask_hash_of(struct bytes algorithm)
{
    struct bytes oid;

    if (!der_read_whole(algorithm, DER_SEQUENCE, &algorithm) ||
        !der_read(&algorithm, DER_OID, &oid) || !bytes_equal(oid, id_mgf1))
        return NULL;
    return hash_of(algorithm);
}

/* Leaves `value` alone if the field is absent. */
static bool read_optional_number(struct bytes *in, uint8_t tag, uint32_t *value)
{
    struct bytes field;

    return !der_read(in, tag, &field) || der_read_uint32(&field, value);
}

enum status pss_read_restrictions(struct key_restrictions *out, const struct key_numbers *numbers,
                                  struct problem *problem)
{
    const struct hash *hash = &hash_sha1;
    const struct hash *mask_hash = &hash_sha1;
    uint32_t salt_length = DEFAULT_SALT_LENGTH;
    uint32_t trailer = 1;
    struct bytes in = numbers->pss_parameters;
    struct bytes field;

    *out = (struct key_restrictions){ .pss_only = numbers->pss_only };
    if (in.len == 0)
        return ST_OK;
    if (!der_read_whole(in, DER_SEQUENCE, &in))
        return FAIL_DAMAGED(problem, "set of RSA-PSS parameters");
    if (der_read(&in, DER_CONTEXT_CONSTRUCTED(0), &field))
        hash = hash_of(field);
    if (der_read(&in, DER_CONTEXT_CONSTRUCTED(1), &field))
        mask_hash = mask_hash_of(field);
    if (!read_optional_number(&in, DER_CONTEXT_CONSTRUCTED(2), &salt_length) ||
        !read_optional_number(&in, DER_CONTEXT_CONSTRUCTED(3), &trailer) || in.len != 0 ||
        trailer != 1 || salt_length > RSA_BYTES_MAX)
        return FAIL_DAMAGED(problem, "set of RSA-PSS parameters");
    if (hash == NULL || mask_hash == NULL)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the RSA-PSS key is bound to a hash or mask function that is not supported");
    if (mask_hash != hash)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the RSA-PSS key is bound to %s for messages but %s for MGF1; the two must be "
                    "the same",
                    hash->name, mask_hash->name);
    out->hash = hash;
    out->min_salt_length = (int)salt_length;
    return ST_OK;
}
