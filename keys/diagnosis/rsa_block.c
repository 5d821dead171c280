#include "keys/diagnosis/rsa_block.h"

#include "core/der/der.h"
#include "core/hash/mgf1.h"
#include "core/rsa/raw.h"

/* So many bytes of padding do not come about by chance. */
#define CONVINCING_RUN 8

static size_t run_of(uint8_t value, struct bytes block)
{
    size_t len = 0;

    while (len < block.len && block.data[len] == value)
        len++;
    return len;
}

/* RFC 8017, 9.2. */
static bool read_pkcs1(struct block_reading *out, struct bytes block)
{
    size_t end = 2 + run_of(0xff, bytes_of(block.data + 2, block.len - 2));
    struct bytes info;
    struct bytes algorithm;
    struct bytes oid;
    struct bytes digest;

    if (block.data[0] != 0 || block.data[1] != 1 || end < 2 + CONVINCING_RUN || end == block.len ||
        block.data[end] != 0)
        return false;
    out->kind = BLOCK_PKCS1_BARE;
    if (!der_read_whole(bytes_of(block.data + end + 1, block.len - end - 1), DER_SEQUENCE, &info) ||
        !der_read(&info, DER_SEQUENCE, &algorithm) || !der_read(&algorithm, DER_OID, &oid) ||
        !der_read_null(&algorithm) || algorithm.len != 0 ||
        !der_read_whole(info, DER_OCTET_STRING, &digest))
        return true;
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        if (bytes_equal(oid, (*hash)->oid) && digest.len == (*hash)->size)
            *out = (struct block_reading){ BLOCK_PKCS1, .hash = *hash };
    }
    return true;
}

/* RFC 8017, 9.1.2, up to the salt. The count of zeros before it, or -1. */
static int pss_zeros(struct bytes encoded, uint8_t top_bits, const struct hash *hash,
                     const struct hash *mask_hash)
{
    uint8_t data[RSA_BYTES_MAX];

    if (encoded.len < hash->size + 2)
        return -1;
    size_t len = encoded.len - hash->size - 1;
    memcpy(data, encoded.data, len);
    mgf1_xor(mask_hash, data, len, bytes_of(encoded.data + len, hash->size));
    data[0] &= top_bits;
    size_t zeros = run_of(0, bytes_of(data, len));
    return zeros < len && data[zeros] == 1 ? (int)zeros : -1;
}

static void read_pss(struct block_reading *out, struct bytes block, size_t modulus_bits,
                     const struct hash *expected)
{
    size_t len = (modulus_bits + 6) / 8;
    struct bytes encoded = bytes_of(block.data + block.len - len, len);
    uint8_t top_bits = (uint8_t)(0xff >> (8 * len - (modulus_bits - 1)));
    int best = -1;

    if (encoded.data[len - 1] != 0xbc || (encoded.data[0] & ~top_bits) != 0)
        return;
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        for (const struct hash *const *mask = hashes; *mask != NULL; mask++) {
            int zeros = pss_zeros(encoded, top_bits, *hash, *mask);
            int weight = 4 * zeros + 2 * (*hash == *mask) + (*hash == expected);

            if (zeros < (*hash == *mask ? 0 : CONVINCING_RUN) || weight <= best)
                continue;
            best = weight;
            *out = (struct block_reading){ *hash == *mask ? BLOCK_PSS : BLOCK_PSS_OTHER_MASK, *hash,
                                           *mask, (int)(len - (*hash)->size) - 2 - zeros,
                                           .faint = zeros == 0 && *hash != expected };
        }
    }
}

struct block_reading rsa_block_read(const struct rsa_public_key *key, const uint8_t *signature,
                                    const struct hash *expected, struct workspace *workspace)
{
    uint8_t recovered[RSA_BYTES_MAX];
    struct bytes block = bytes_of(recovered, key->size);
    struct rsa_op op = { .public_key = key, .in = signature, .out = recovered };
    struct block_reading reading = { .kind = BLOCK_NOISE };

    rsa_public(workspace, &op, 1);
    if (op.status != ST_OK) {
        reading.kind = op.status == ST_BAD_REQUEST ? BLOCK_NOISE : BLOCK_UNREAD;
        return reading;
    }
    size_t zeros = run_of(0, block);

    /* 0 and 1 are their own powers under any key. */
    if (zeros >= CONVINCING_RUN && zeros + 1 < block.len)
        reading.kind = BLOCK_UNPADDED;
    else if (!read_pkcs1(&reading, block))
        read_pss(&reading, block, key->bits, expected);
    return reading;
}
