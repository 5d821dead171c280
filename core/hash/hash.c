#include "core/hash/hash.h"

#include <strings.h>

#define OID(contents)                                                                              \
    {                                                                                              \
        (const uint8_t *)(contents), sizeof(contents) - 1                                          \
    }

/* 2.16.840.1.101.3.4.2, NIST's arc for hash functions. */
#define NIST_OID(last) OID("\x60\x86\x48\x01\x65\x03\x04\x02" last)

const struct hash hash_sha1 = { "sha1", 20, &nettle_sha1, OID("\x2b\x0e\x03\x02\x1a"), 0x33 };
const struct hash hash_sha224 = { "sha224", 28, &nettle_sha224, NIST_OID("\x04"), 0x38 };
const struct hash hash_sha256 = { "sha256", 32, &nettle_sha256, NIST_OID("\x01"), 0x34 };
const struct hash hash_sha384 = { "sha384", 48, &nettle_sha384, NIST_OID("\x02"), 0x36 };
const struct hash hash_sha512 = { "sha512", 64, &nettle_sha512, NIST_OID("\x03"), 0x35 };
const struct hash hash_sha3_224 = { "sha3-224", 28, &nettle_sha3_224, NIST_OID("\x07"), 0 };
const struct hash hash_sha3_256 = { "sha3-256", 32, &nettle_sha3_256, NIST_OID("\x08"), 0 };
const struct hash hash_sha3_384 = { "sha3-384", 48, &nettle_sha3_384, NIST_OID("\x09"), 0 };
const struct hash hash_sha3_512 = { "sha3-512", 64, &nettle_sha3_512, NIST_OID("\x0a"), 0 };
const struct hash hash_ripemd160 = { "ripemd160", 20, &nettle_ripemd160,
                                     OID("\x2b\x24\x03\x02\x01"), 0x31 };

const struct hash hash_none = { "none", 64, &nettle_sha512, OID(""), 0 };

const struct hash *const hashes[] = {
    &hash_sha1,     &hash_sha224,   &hash_sha256,   &hash_sha384,   &hash_sha512,
    &hash_sha3_224, &hash_sha3_256, &hash_sha3_384, &hash_sha3_512, NULL,
};

static const struct {
    const char *name;
    const struct hash *hash;
} other_names[] = {
    { "sha-1", &hash_sha1 },      { "sha-224", &hash_sha224 },  { "sha-256", &hash_sha256 },
    { "sha-384", &hash_sha384 },  { "sha-512", &hash_sha512 },  { "sha2-224", &hash_sha224 },
    { "sha2-256", &hash_sha256 }, { "sha2-384", &hash_sha384 }, { "sha2-512", &hash_sha512 },
};

const struct hash *hash_find(const char *name)
{
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++)
        if (strcasecmp(name, (*hash)->name) == 0)
            return *hash;
    for (size_t i = 0; i < COUNT_OF(other_names); i++)
        if (strcasecmp(name, other_names[i].name) == 0)
            return other_names[i].hash;
    return NULL;
}

void hash_begin(struct hash_state *state, const struct hash *hash)
{
    state->hash = hash;
    hash->nettle->init(&state->context);
}

void hash_update(struct hash_state *state, struct bytes data)
{
    if (data.len != 0) /* Nettle would hand a NULL to memcpy */
        state->hash->nettle->update(&state->context, data.len, data.data);
}

void hash_end(struct hash_state *state, uint8_t *digest)
{
    state->hash->nettle->digest(&state->context, state->hash->size, digest);
}

void hash_bytes(const struct hash *hash, uint8_t *digest, struct bytes data)
{
    struct hash_state state;

    hash_begin(&state, hash);
    hash_update(&state, data);
    hash_end(&state, digest);
}
