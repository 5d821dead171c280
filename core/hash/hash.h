/* Hash functions, from Nettle. Which of them a caller may use is decided elsewhere. */
#pragma once

#include <nettle/nettle-meta.h>
#include <nettle/ripemd160.h>
#include <nettle/sha1.h>
#include <nettle/sha2.h>
#include <nettle/sha3.h>

#include "core/base/bytes.h"

#define HASH_SIZE_MAX 64

struct hash {
    const char *name; /* as in the API: sha256, sha3-256 */
    size_t size;
    const struct nettle_hash *nettle;
    struct bytes oid; /* the contents of its OBJECT IDENTIFIER */
    uint8_t iso_id;   /* names it in an explicit trailer of ISO/IEC 9796-2; 0 if it has none */
};

extern const struct hash hash_sha1, hash_sha224, hash_sha256, hash_sha384, hash_sha512,
    hash_sha3_224, hash_sha3_256, hash_sha3_384, hash_sha3_512;

/* The hashes above, in that order. Ends with NULL. */
extern const struct hash *const hashes[];

/* For the published examples of ISO/IEC 9796-2. No name finds it. */
extern const struct hash hash_ripemd160;

/*
 * Signs the input as it is: PKCS#1 v1.5 without a DigestInfo, or ECDSA on a digest of any length.
 * No name finds it. It computes SHA-512, which ECDSA then makes its nonce with.
 */
extern const struct hash hash_none;

/* One of `hashes`, or NULL. Case does not matter, and SHA-256 and sha2-256 both mean sha256. */
const struct hash *hash_find(const char *name);

struct hash_state {
    const struct hash *hash;
    union {
        struct sha1_ctx sha1;
        struct ripemd160_ctx ripemd160;
        struct sha256_ctx sha256;
        struct sha512_ctx sha512;
        struct sha3_224_ctx sha3; /* the largest of the four */
    } context;
};

void hash_begin(struct hash_state *state, const struct hash *hash);
void hash_update(struct hash_state *state, struct bytes data);
void hash_end(struct hash_state *state, uint8_t *digest); /* writes hash->size bytes */
void hash_bytes(const struct hash *hash, uint8_t *digest, struct bytes data);
