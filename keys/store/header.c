#include "keys/store/header.h"

#include <endian.h>
#include <sodium.h>

#define CHECKSUM_SIZE 32

enum {
    DERIVATION_NONE,
    DERIVATION_ARGON2ID,
};

/* As stored, big-endian. Every format starts with its number and ends with this checksum. */
struct header {
    uint32_t format;
    uint32_t derivation;
    uint32_t argon2_passes;
    uint32_t argon2_kibibytes;
    uint8_t argon2_salt[16];
    uint8_t sealed_keys[sizeof(struct store_keys) + SEAL_OVERHEAD]; /* bound to the fields above */
    uint8_t checksum[CHECKSUM_SIZE]; /* needs no key, so it tells damage from a wrong key */
};

_Static_assert(sizeof(struct header) == 264, "the header has no padding");

static struct bytes binding_of(const struct header *header)
{
    return bytes_of(header, offsetof(struct header, sealed_keys));
}

static void checksum(uint8_t out[static CHECKSUM_SIZE], struct bytes header)
{
    crypto_generichash(out, CHECKSUM_SIZE, header.data, header.len - CHECKSUM_SIZE, NULL, 0);
}

static bool is_whole(struct bytes stored)
{
    uint8_t expected[CHECKSUM_SIZE];

    if (stored.len < sizeof(uint32_t) + CHECKSUM_SIZE)
        return false;
    checksum(expected, stored);
    return memcmp(expected, stored.data + stored.len - CHECKSUM_SIZE, CHECKSUM_SIZE) == 0;
}

enum status header_write(struct buffer *out, const struct store_keys *keys,
                         const struct derivation *derivation,
                         const uint8_t master_key[static SEAL_KEY_SIZE], struct problem *problem)
{
    struct header header = {
        .format = htobe32(STORE_FORMAT),
        .derivation = htobe32(derivation->from_passphrase ? DERIVATION_ARGON2ID : DERIVATION_NONE),
        .argon2_passes = htobe32(derivation->passes),
        .argon2_kibibytes = htobe32(derivation->kibibytes),
    };

    memcpy(header.argon2_salt, derivation->salt, sizeof header.argon2_salt);
    enum status st = seal(header.sealed_keys, bytes_of(keys, sizeof *keys), binding_of(&header),
                          master_key, problem);
    if (st != ST_OK)
        return st;
    checksum(header.checksum, bytes_of(&header, sizeof header));
    buffer_append(out, &header, sizeof header);
    return out->failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

enum status header_derivation(struct derivation *out, struct bytes stored, struct problem *problem)
{
    struct header header = { 0 };

    if (!is_whole(stored))
        return FAIL(problem, ST_STORE_DAMAGED,
                    "the store is damaged: its header fails its checksum");
    memcpy(&header, stored.data, stored.len < sizeof header ? stored.len : sizeof header);
    if (be32toh(header.format) > STORE_FORMAT)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the store has format %u and this program reads format %d; use a newer Sealwax",
                    be32toh(header.format), STORE_FORMAT);
    if (be32toh(header.format) != STORE_FORMAT || stored.len != sizeof header)
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: its header is malformed");
    if (be32toh(header.derivation) > DERIVATION_ARGON2ID)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the store's master key comes from an unknown source; use a newer Sealwax");
    *out =
        (struct derivation){ .from_passphrase = be32toh(header.derivation) == DERIVATION_ARGON2ID,
                             .passes = be32toh(header.argon2_passes),
                             .kibibytes = be32toh(header.argon2_kibibytes) };
    memcpy(out->salt, header.argon2_salt, sizeof out->salt);
    return ST_OK;
}

enum status header_read(struct store_keys *keys, struct bytes stored,
                        const uint8_t master_key[static SEAL_KEY_SIZE], struct problem *problem)
{
    struct derivation derivation;
    struct header header;
    enum status st = header_derivation(&derivation, stored, problem);

    if (st != ST_OK)
        return st;
    memcpy(&header, stored.data, sizeof header);
    if (!unseal(keys, sizeof *keys, bytes_of(header.sealed_keys, sizeof header.sealed_keys),
                binding_of(&header), master_key))
        return FAIL(problem, ST_WRONG_MASTER_KEY,
                    "wrong master key: the store was sealed with another");
    return ST_OK;
}
