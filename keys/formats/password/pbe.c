/* PBES2 (RFC 8018, 6.2; RFC 7914, section 7) and the schemes of RFC 7292, appendix C. */
#include "keys/formats/password/pbe.h"

#include <sodium.h>

#include "core/base/ct.h"
#include "core/der/ber.h"
#include "keys/formats/container.h"
#include "keys/formats/password/cipher.h"
#include "keys/formats/password/kdf.h"
#include "keys/types/key_info.h"

#define RSADSI "\x2a\x86\x48\x86\xf7\x0d"
#define NIST_AES "\x60\x86\x48\x01\x65\x03\x04\x01"
#define CONVERT                                                                                    \
    "openssl pkey -provider default -provider legacy -in FILE -aes256 (for PKCS#12: openssl "      \
    "pkcs12 -legacy -in FILE -nocerts)"

static const struct bytes id_pbes2 = DER_LITERAL(RSADSI "\x01\x05\x0d");
static const struct bytes id_pbkdf2 = DER_LITERAL(RSADSI "\x01\x05\x0c");
static const struct bytes id_scrypt = DER_LITERAL("\x2b\x06\x01\x04\x01\xda\x47\x04\x0b");

/* Each table of these ends with an empty row. */
struct cipher_id {
    struct bytes oid;
    const struct nettle_cipher *cipher;
};

static const struct cipher_id pbes2_ciphers[] = {
    { DER_LITERAL(NIST_AES "\x02"), &nettle_aes128 },
    { DER_LITERAL(NIST_AES "\x16"), &nettle_aes192 },
    { DER_LITERAL(NIST_AES "\x2a"), &nettle_aes256 },
    { DER_LITERAL(RSADSI "\x03\x07"), &cipher_des3 },
    { .cipher = NULL },
};

static const struct cipher_id pkcs12_ciphers[] = {
    { DER_LITERAL(RSADSI "\x01\x0c\x01\x03"), &cipher_des3 },
    { DER_LITERAL(RSADSI "\x01\x0c\x01\x04"), &cipher_des3_two_keys },
    { DER_LITERAL(RSADSI "\x01\x0c\x01\x05"), &nettle_arctwo128 },
    { DER_LITERAL(RSADSI "\x01\x0c\x01\x06"), &nettle_arctwo40 },
    { .cipher = NULL },
};

static const struct {
    struct bytes oid;
    const struct hash *hash;
} hmacs[] = {
    { DER_LITERAL(RSADSI "\x02\x07"), &hash_sha1 },
    { DER_LITERAL(RSADSI "\x02\x08"), &hash_sha224 },
    { DER_LITERAL(RSADSI "\x02\x09"), &hash_sha256 },
    { DER_LITERAL(RSADSI "\x02\x0a"), &hash_sha384 },
    { DER_LITERAL(RSADSI "\x02\x0b"), &hash_sha512 },
};

static const struct nettle_cipher *find_cipher(const struct cipher_id *row, struct bytes oid)
{
    while (row->cipher != NULL && !bytes_equal(row->oid, oid))
        row++;
    return row->cipher;
}

static bool read_algorithm(struct bytes *in, struct bytes *oid, struct bytes *parameters)
{
    if (!ber_read(in, DER_SEQUENCE, parameters))
        return false;
    CT_PUBLIC(parameters->data, parameters->len); /* the names, salts and costs of the scheme */
    return der_read(parameters, DER_OID, oid);
}

/* The parameters of all three key derivations start alike. Leaves the rest in `parameters`. */
static bool read_salt_and_rounds(struct bytes *parameters, struct kdf_input *input)
{
    return ber_read_whole(*parameters, DER_SEQUENCE, parameters) &&
           ber_read(parameters, DER_OCTET_STRING, &input->salt) &&
           der_read_uint32(parameters, &input->rounds);
}

static bool skip_key_length(struct bytes *in, const struct nettle_cipher *cipher)
{
    uint32_t len;

    return !der_read_uint32(in, &len) || len == cipher->key_size;
}

static enum status derive_pbkdf2(struct key_reading *reading, struct bytes in,
                                 struct cipher_key *key)
{
    struct kdf_input input = { .password = reading->password };
    struct bytes oid = hmacs[0].oid;
    struct bytes unused;

    if (!read_salt_and_rounds(&in, &input) || !skip_key_length(&in, key->cipher) ||
        (in.len > 0 && !read_algorithm(&in, &oid, &unused)))
        return FAIL_DAMAGED(reading->problem, "set of PBKDF2 parameters");
    for (size_t i = 0; i < COUNT_OF(hmacs); i++)
        if (bytes_equal(oid, hmacs[i].oid))
            return kdf_pbkdf2(reading, hmacs[i].hash, &input, key->keying, key->cipher->key_size);
    return FAIL_ENCRYPTION(reading->problem, CONVERT);
}

static enum status derive_scrypt(struct key_reading *reading, struct bytes in,
                                 struct cipher_key *key)
{
    struct kdf_input input = { .password = reading->password };
    uint32_t r;
    uint32_t p;

    if (!read_salt_and_rounds(&in, &input) || !der_read_uint32(&in, &r) ||
        !der_read_uint32(&in, &p) || !skip_key_length(&in, key->cipher))
        return FAIL_DAMAGED(reading->problem, "set of scrypt parameters");
    return kdf_scrypt(reading, &input, r, p, key->keying, key->cipher->key_size);
}

static enum status derive_pbes2(struct key_reading *reading, struct bytes in,
                                struct cipher_key *key)
{
    struct bytes kdf;
    struct bytes kdf_parameters;
    struct bytes cipher;
    struct bytes iv;

    if (!ber_read_whole(in, DER_SEQUENCE, &in) || !read_algorithm(&in, &kdf, &kdf_parameters) ||
        !read_algorithm(&in, &cipher, &iv))
        return FAIL_DAMAGED(reading->problem, "set of PBES2 parameters");
    if ((key->cipher = find_cipher(pbes2_ciphers, cipher)) == NULL)
        return FAIL_ENCRYPTION(reading->problem, CONVERT);
    if (!ber_read_whole(iv, DER_OCTET_STRING, &iv) || iv.len != key->cipher->block_size)
        return FAIL_DAMAGED(reading->problem, "IV");
    memcpy(cipher_iv(key), iv.data, iv.len);
    if (bytes_equal(kdf, id_pbkdf2))
        return derive_pbkdf2(reading, kdf_parameters, key);
    if (bytes_equal(kdf, id_scrypt))
        return derive_scrypt(reading, kdf_parameters, key);
    return FAIL_ENCRYPTION(reading->problem, CONVERT);
}

static enum status derive_pkcs12(struct key_reading *reading, struct bytes in, struct bytes wide,
                                 struct cipher_key *key)
{
    struct kdf_input input = { .password = wide };
    enum status st;

    if (!read_salt_and_rounds(&in, &input))
        return FAIL_DAMAGED(reading->problem, "set of PBE parameters");
    st =
        kdf_pkcs12(reading, &hash_sha1, &input, PKCS12_IV, cipher_iv(key), key->cipher->block_size);
    if (st != ST_OK)
        return st;
    return kdf_pkcs12(reading, &hash_sha1, &input, PKCS12_KEY, key->keying, key->cipher->key_size);
}

enum status pbe_decrypt(struct key_reading *reading, struct bytes in, uint8_t tag,
                        struct bytes wide, struct bytes *out)
{
    struct cipher_key key = { .mode = CIPHER_CBC };
    struct bytes oid;
    struct bytes parameters;
    struct bytes ciphertext;
    enum status st;

    if (!read_algorithm(&in, &oid, &parameters))
        return FAIL_DAMAGED(reading->problem, "encryption algorithm");
    if ((st = reading_octets(reading, &in, tag, &ciphertext, "encrypted part")) != ST_OK)
        return st;
    if (bytes_equal(oid, id_pbes2))
        st = derive_pbes2(reading, parameters, &key);
    else if ((key.cipher = find_cipher(pkcs12_ciphers, oid)) != NULL)
        st = derive_pkcs12(reading, parameters, wide, &key);
    else
        st = FAIL_ENCRYPTION(reading->problem, CONVERT);
    if (st == ST_OK)
        st = cipher_decrypt_sequence(reading, &key, ciphertext, out);
    sodium_memzero(&key, sizeof key);
    return st;
}

enum status pbe_read_pkcs8(struct key_reading *reading, struct bytes content, struct bytes wide)
{
    struct bytes plain;
    enum status st;

    if (!ber_read_whole(content, DER_SEQUENCE, &content))
        return FAIL_DAMAGED(reading->problem, "encrypted PKCS#8 structure");
    if ((st = pbe_decrypt(reading, content, DER_OCTET_STRING, wide, &plain)) != ST_OK)
        return st;
    return pkcs8_read(&reading->numbers, plain, reading->problem);
}

static bool is_encrypted_pkcs8(struct bytes content)
{
    return container_has_shape(content, "so");
}

static enum status read_encrypted_pkcs8(struct key_reading *reading, struct bytes content)
{
    return pbe_try_password(reading, content, pbe_read_pkcs8);
}

const struct container container_encrypted_pkcs8 = { is_encrypted_pkcs8, read_encrypted_pkcs8 };
