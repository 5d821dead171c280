#include "core/rsa/masked.h"

#include "core/hash/mgf1.h"

#define SEPARATOR 0x01

/* The encoding has one bit less than n, so it is a byte shorter when n has 8k + 1 bits. */
static size_t encoded_size(const struct rsa_public_key *key)
{
    return (key->bits - 1 + 7) / 8;
}

static uint8_t *encoding_of(const struct masked_block *masked)
{
    return masked->block + masked->key->size - encoded_size(masked->key);
}

static void toggle_mask(const struct masked_block *masked)
{
    uint8_t *db = encoding_of(masked);

    mgf1_xor(masked->hash, db, (size_t)(masked->h - db), bytes_of(masked->h, masked->hash->size));
    db[0] &= (uint8_t)(0xff >> (8 * encoded_size(masked->key) - (masked->key->bits - 1)));
}

int masked_room(const struct rsa_public_key *key, const struct hash *hash, size_t trailer_len)
{
    return (int)encoded_size(key) - (int)(hash->size + trailer_len) - 1;
}

struct masked_block masked_block_at(uint8_t *block, const struct rsa_public_key *key,
                                    const struct hash *hash, size_t trailer_len)
{
    return (struct masked_block){ key, hash, block, block + key->size - trailer_len - hash->size };
}

void masked_close(const struct masked_block *masked, size_t payload_len)
{
    uint8_t *separator = masked->h - payload_len - 1;

    memset(masked->block, 0, (size_t)(separator - masked->block));
    *separator = SEPARATOR;
    toggle_mask(masked);
}

bool masked_open(const struct masked_block *masked, struct bytes *payload)
{
    const uint8_t *separator = encoding_of(masked);

    /* The block is below n, so the top bit of n is the only one outside the encoding. */
    if (masked->block[0] >> (masked->key->bits - 1) % 8 != 0)
        return false;
    toggle_mask(masked);
    while (separator < masked->h - 1 && *separator == 0)
        separator++;
    *payload = bytes_of(separator + 1, (size_t)(masked->h - separator) - 1);
    return *separator == SEPARATOR;
}
