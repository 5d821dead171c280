/* PKCS#12 (RFC 7292) in its password modes: its one private key, or else its first certificate. */
#include <sodium.h>

#include "core/base/ct.h"
#include "core/der/ber.h"
#include "keys/formats/container.h"
#include "keys/formats/password/kdf.h"
#include "keys/formats/password/pbe.h"

#define PKCS "\x2a\x86\x48\x86\xf7\x0d\x01"
#define BAG PKCS "\x0c\x0a\x01"
#define EXPLICIT DER_CONTEXT_CONSTRUCTED(0)
#define PFX_VERSION 3
#define NESTING_MAX 8
#define SAFES_MAX 1024 /* each may hold on to a block of locked memory */
#define STRUCTURE "PKCS#12 structure"
#define BAGS "list of PKCS#12 bags"

static const struct bytes id_data = DER_LITERAL(PKCS "\x07\x01");
static const struct bytes id_encrypted_data = DER_LITERAL(PKCS "\x07\x06");
static const struct bytes id_key_bag = DER_LITERAL(BAG "\x01");
static const struct bytes id_shrouded_key_bag = DER_LITERAL(BAG "\x02");
static const struct bytes id_certificate_bag = DER_LITERAL(BAG "\x03");
static const struct bytes id_safe_contents_bag = DER_LITERAL(BAG "\x06");

/* What the safes were found to hold. */
struct inventory {
    size_t key_count;
    struct bytes key;
    bool key_is_shrouded;
    struct bytes certificate_bag;
};

static enum status refuse(struct key_reading *reading, const char *what)
{
    return FAIL(reading->problem, ST_UNSUPPORTED,
                "the PKCS#12 file's %s is not supported; take the key out with: openssl pkcs12 "
                "-in FILE -nocerts",
                what);
}

/* ContentInfo, SafeBag and CertBag all start with a type, and a value under [0]. */
static bool read_typed(struct bytes *in, struct bytes *type, struct bytes *value)
{
    struct bytes fields;

    if (!ber_read(in, DER_SEQUENCE, &fields) || !der_read(&fields, DER_OID, type))
        return false;
    CT_PUBLIC(type->data, type->len); /* part of the layout */
    return ber_read(&fields, EXPLICIT, value);
}

static const struct hash *find_mac_hash(struct bytes oid)
{
    static const struct hash *const known[] = { &hash_sha1, &hash_sha224, &hash_sha256,
                                                &hash_sha384, &hash_sha512 };

    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (bytes_equal(oid, known[i]->oid))
            return known[i];
    return NULL;
}

/* Section 4, MacData; appendix B.4. */
static enum status check_mac(struct key_reading *reading, struct bytes in, struct bytes safes,
                             struct bytes wide)
{
    struct kdf_input input = { .password = wide, .rounds = 1 };
    struct bytes info;
    struct bytes oid;
    struct bytes stated;
    const struct hash *hash;
    uint8_t key[HASH_SIZE_MAX];
    uint8_t mac[HASH_SIZE_MAX];
    int differs;
    enum status st;

    CT_PUBLIC(in.data, in.len); /* the MAC and its parameters, which are not encrypted */
    if (!ber_read_whole(in, DER_SEQUENCE, &in) || !ber_read(&in, DER_SEQUENCE, &info) ||
        !ber_read(&info, DER_SEQUENCE, &oid) || !der_read(&oid, DER_OID, &oid) ||
        !ber_read(&info, DER_OCTET_STRING, &stated) ||
        !ber_read(&in, DER_OCTET_STRING, &input.salt) ||
        (in.len > 0 && !der_read_uint32(&in, &input.rounds)))
        return FAIL_DAMAGED(reading->problem, "MAC");
    if ((hash = find_mac_hash(oid)) == NULL)
        return refuse(reading, "kind of MAC");
    if (stated.len != hash->size)
        return FAIL_DAMAGED(reading->problem, "MAC");
    if ((st = kdf_pkcs12(reading, hash, &input, PKCS12_MAC, key, hash->size)) != ST_OK)
        return st;
    kdf_hmac(hash, mac, bytes_of(key, hash->size), safes);
    sodium_memzero(key, sizeof key);
    differs = sodium_memcmp(mac, stated.data, hash->size);
    CT_PUBLIC(&differs, sizeof differs); /* the caller is told */
    return differs ? reading_refuse_password(reading) : ST_OK;
}

/* Section 4.2. Other bags (revocation lists, secrets) mean nothing here. */
static void note_bag(struct inventory *found, struct bytes type, struct bytes value)
{
    if (bytes_equal(type, id_key_bag) || bytes_equal(type, id_shrouded_key_bag)) {
        found->key_count++;
        found->key = value;
        found->key_is_shrouded = bytes_equal(type, id_shrouded_key_bag);
    } else if (bytes_equal(type, id_certificate_bag) && found->certificate_bag.len == 0) {
        found->certificate_bag = value;
    }
}

/* Section 4.2.6: a bag may hold another safe. */
static enum status list_bags(struct key_reading *reading, struct inventory *found,
                             struct bytes safe)
{
    struct bytes levels[NESTING_MAX + 1];
    size_t depth = 0;

    if (!ber_read_whole(safe, DER_SEQUENCE, &levels[0]))
        return FAIL_DAMAGED(reading->problem, BAGS);
    while (depth > 0 || levels[0].len > 0) {
        struct bytes type;
        struct bytes value;

        if (levels[depth].len == 0) {
            depth--;
            continue;
        }
        if (!read_typed(&levels[depth], &type, &value))
            return FAIL_DAMAGED(reading->problem, BAGS);
        if (!bytes_equal(type, id_safe_contents_bag))
            note_bag(found, type, value);
        else if (depth == NESTING_MAX)
            return refuse(reading, "depth of nested safes");
        else if (!ber_read_whole(value, DER_SEQUENCE, &levels[++depth]))
            return FAIL_DAMAGED(reading->problem, BAGS);
    }
    return ST_OK;
}

/* Takes a ContentInfo off `in`, and gives its data, decrypted if need be (RFC 5652, section 8). */
static enum status open_content(struct key_reading *reading, struct bytes *in, struct bytes wide,
                                struct bytes *out)
{
    struct bytes type;
    struct bytes value;
    uint32_t version;

    if (!read_typed(in, &type, &value))
        return FAIL_DAMAGED(reading->problem, STRUCTURE);
    if (bytes_equal(type, id_data))
        return reading_octets(reading, &value, DER_OCTET_STRING, out, STRUCTURE);
    if (!bytes_equal(type, id_encrypted_data))
        return refuse(reading, "protection by a public key");
    if (!ber_read_whole(value, DER_SEQUENCE, &value) || !der_read_uint32(&value, &version) ||
        !ber_read(&value, DER_SEQUENCE, &value) || !der_read(&value, DER_OID, &type))
        return FAIL_DAMAGED(reading->problem, STRUCTURE);
    return pbe_decrypt(reading, value, DER_CONTEXT(0), wide, out);
}

static enum status read_found(struct key_reading *reading, struct inventory *found,
                              struct bytes wide)
{
    struct bytes type;
    struct bytes value;
    struct bytes certificate;
    enum status st;

    if (found->key_count > 1)
        return FAIL_SEVERAL_KEYS(reading->problem, found->key_count, "private");
    if (found->key_count == 1)
        return found->key_is_shrouded ? pbe_read_pkcs8(reading, found->key, wide)
                                      : container_pkcs8.read(reading, found->key);
    if (!read_typed(&found->certificate_bag, &type, &value))
        return FAIL(reading->problem, ST_MALFORMED,
                    "the PKCS#12 file holds no private key and no certificate");
    if ((st = reading_octets(reading, &value, DER_OCTET_STRING, &certificate, STRUCTURE)) != ST_OK)
        return st;
    return container_certificate.read(reading, certificate);
}

static enum status read_with(struct key_reading *reading, struct bytes in, struct bytes wide)
{
    struct inventory found = { 0 };
    struct bytes safes;
    uint32_t version;
    enum status st;

    if (!ber_read_whole(in, DER_SEQUENCE, &in) || !der_read_uint32(&in, &version) ||
        version != PFX_VERSION)
        return FAIL_DAMAGED(reading->problem, STRUCTURE);
    if ((st = open_content(reading, &in, wide, &safes)) != ST_OK ||
        (in.len > 0 && (st = check_mac(reading, in, safes, wide)) != ST_OK))
        return st;
    if (!ber_read_whole(safes, DER_SEQUENCE, &safes))
        return FAIL_DAMAGED(reading->problem, STRUCTURE);
    for (size_t count = 0; safes.len > 0; count++) {
        struct bytes safe = { 0 };

        if (count == SAFES_MAX)
            return FAIL(reading->problem, ST_UNSUPPORTED,
                        "a PKCS#12 file may have at most %d safes", SAFES_MAX);
        if ((st = open_content(reading, &safes, wide, &safe)) != ST_OK ||
            (st = list_bags(reading, &found, safe)) != ST_OK)
            return st;
    }
    return read_found(reading, &found, wide);
}

static bool is_pkcs12(struct bytes content)
{
    return container_has_shape(content, "is") || container_has_shape(content, "iss");
}

static enum status read_pkcs12(struct key_reading *reading, struct bytes content)
{
    return pbe_try_password(reading, content, read_with);
}

const struct container container_pkcs12 = { is_pkcs12, read_pkcs12 };
