/* The mechanisms, and which of them a key may use. */
#pragma once

#include "client/pkcs11/object.h"
#include "core/hash/hash.h"

#define MECHANISMS_MAX 24

struct mechanism {
    CK_MECHANISM_TYPE type;
    CK_KEY_TYPE key_type;
    const struct hash *hash; /* NULL if the caller hashes, or nobody does */
    bool is_pss;
};

/* NULL if we lack it. */
const struct mechanism *mechanism_find(CK_MECHANISM_TYPE type);

bool mechanism_is_allowed(const struct mechanism *mechanism, const struct key_facts *key);
bool hash_is_allowed(const struct hash *hash, const struct key_facts *key);

/* Those that the key may use, or with NULL all. Returns their count. */
size_t mechanisms_list(CK_MECHANISM_TYPE out[static MECHANISMS_MAX], const struct key_facts *key);

/* The hash that PSS parameters name, or NULL. The mask must use the same. */
const struct hash *pss_hash(const CK_RSA_PKCS_PSS_PARAMS *parameters);
