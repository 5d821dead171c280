#include "client/pkcs11/mechanism.h"

static const struct mechanism mechanisms[] = {
    { CKM_RSA_PKCS, CKK_RSA, NULL, false },
    { CKM_SHA1_RSA_PKCS, CKK_RSA, &hash_sha1, false },
    { CKM_SHA224_RSA_PKCS, CKK_RSA, &hash_sha224, false },
    { CKM_SHA256_RSA_PKCS, CKK_RSA, &hash_sha256, false },
    { CKM_SHA384_RSA_PKCS, CKK_RSA, &hash_sha384, false },
    { CKM_SHA512_RSA_PKCS, CKK_RSA, &hash_sha512, false },
    { CKM_RSA_PKCS_PSS, CKK_RSA, NULL, true },
    { CKM_SHA1_RSA_PKCS_PSS, CKK_RSA, &hash_sha1, true },
    { CKM_SHA224_RSA_PKCS_PSS, CKK_RSA, &hash_sha224, true },
    { CKM_SHA256_RSA_PKCS_PSS, CKK_RSA, &hash_sha256, true },
    { CKM_SHA384_RSA_PKCS_PSS, CKK_RSA, &hash_sha384, true },
    { CKM_SHA512_RSA_PKCS_PSS, CKK_RSA, &hash_sha512, true },
    { CKM_ECDSA, CKK_EC, NULL, false },
    { CKM_ECDSA_SHA1, CKK_EC, &hash_sha1, false },
    { CKM_ECDSA_SHA224, CKK_EC, &hash_sha224, false },
    { CKM_ECDSA_SHA256, CKK_EC, &hash_sha256, false },
    { CKM_ECDSA_SHA384, CKK_EC, &hash_sha384, false },
    { CKM_ECDSA_SHA512, CKK_EC, &hash_sha512, false },
    { CKM_EDDSA, CKK_EC_EDWARDS, NULL, false },
};

_Static_assert(COUNT_OF(mechanisms) <= MECHANISMS_MAX, "callers make room for them all");

static const struct {
    CK_MECHANISM_TYPE digest;
    CK_RSA_PKCS_MGF_TYPE mask;
    const struct hash *hash;
} pss_hashes[] = {
    { CKM_SHA_1, CKG_MGF1_SHA1, &hash_sha1 },      { CKM_SHA224, CKG_MGF1_SHA224, &hash_sha224 },
    { CKM_SHA256, CKG_MGF1_SHA256, &hash_sha256 }, { CKM_SHA384, CKG_MGF1_SHA384, &hash_sha384 },
    { CKM_SHA512, CKG_MGF1_SHA512, &hash_sha512 },
};

const struct hash *pss_hash(const CK_RSA_PKCS_PSS_PARAMS *parameters)
{
    for (size_t i = 0; i < COUNT_OF(pss_hashes); i++) {
        if (pss_hashes[i].digest == parameters->hashAlg && pss_hashes[i].mask == parameters->mgf)
            return pss_hashes[i].hash;
    }
    return NULL;
}

const struct mechanism *mechanism_find(CK_MECHANISM_TYPE type)
{
    for (size_t i = 0; i < COUNT_OF(mechanisms); i++) {
        if (mechanisms[i].type == type)
            return &mechanisms[i];
    }
    return NULL;
}

bool hash_is_allowed(const struct hash *hash, const struct key_facts *key)
{
    for (size_t i = 0; hashes[i] != NULL; i++) {
        if (hashes[i] == hash)
            return (key->hashes >> i & 1) != 0;
    }
    return false;
}

bool mechanism_is_allowed(const struct mechanism *mechanism, const struct key_facts *key)
{
    return mechanism->key_type == key->type &&
           (key->type != CKK_RSA || (mechanism->is_pss ? key->allows_pss : key->allows_pkcs1)) &&
           (mechanism->hash == NULL || hash_is_allowed(mechanism->hash, key));
}

size_t mechanisms_list(CK_MECHANISM_TYPE out[static MECHANISMS_MAX], const struct key_facts *key)
{
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(mechanisms); i++) {
        if (key == NULL || mechanism_is_allowed(&mechanisms[i], key))
            out[count++] = mechanisms[i].type;
    }
    return count;
}
