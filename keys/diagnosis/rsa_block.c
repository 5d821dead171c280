#include "keys/diagnosis/rsa_block.h"

#include <limits.h>

#include "core/der/der.h"
#include "core/hash/mgf1.h"
#include "core/rsa/padding.h"
#include "core/rsa/raw.h"

/* So many bytes of padding do not come about by chance. */
#define CONVINCING_RUN 8
#define SALT_SEARCH_BYTES_MAX ((size_t)4 << 20)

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

/* Both fill with BB after a header. Their signer may have sent n - s, which opens to n - block. */
static bool has_scheme_1_filler(struct bytes block, const struct rsa_public_key *key)
{
    uint8_t negated[RSA_BYTES_MAX];

    rsa_block_negate(key, negated, block.data);
    return run_of(0xbb, bytes_of(block.data + 1, block.len - 1)) >= CONVINCING_RUN ||
           run_of(0xbb, bytes_of(negated + 1, block.len - 1)) >= CONVINCING_RUN;
}

/* RFC 8017, 9.1.2, steps 12 to 14. */
static bool pss_covers_message(const struct failed_check *check, const struct hash *hash,
                               struct bytes salt, const uint8_t *h)
{
    uint8_t digest[HASH_SIZE_MAX];

    if (hash == check->applied.options.hash && check->digest.len == hash->size)
        memcpy(digest, check->digest.data, hash->size);
    else if (check->has_message)
        hash_bytes(hash, digest, check->message);
    else
        return false;
    pss_hash_with_salt(hash, digest, bytes_of(digest, hash->size), salt);
    return memcmp(digest, h, hash->size) == 0;
}

/* RFC 8017, 9.1.2, up to the salt. The count of zeros before it in `data`, or -1. */
static int pss_zeros(uint8_t data[static RSA_BYTES_MAX], struct bytes encoded, uint8_t top_bits,
                     const struct hash *hash, const struct hash *mask_hash)
{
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
                     const struct failed_check *check)
{
    const struct hash *expected = check->applied.options.hash;
    uint8_t data[RSA_BYTES_MAX];
    size_t len = (modulus_bits + 6) / 8;
    struct bytes encoded = bytes_of(block.data + block.len - len, len);
    uint8_t top_bits = (uint8_t)(0xff >> (8 * len - (modulus_bits - 1)));
    int best = -1;

    if (encoded.data[len - 1] != 0xbc || (encoded.data[0] & ~top_bits) != 0)
        return;
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        for (const struct hash *const *mask = hashes; *mask != NULL; mask++) {
            int zeros = pss_zeros(data, encoded, top_bits, *hash, *mask);
            int weight = 4 * zeros + 2 * (*hash == *mask) + (*hash == expected);

            if (zeros < 0)
                continue;
            size_t h_at = len - 1 - (*hash)->size;
            struct bytes salt = bytes_of(data + zeros + 1, h_at - (size_t)zeros - 1);

            /* A long salt leaves too few zeros to show another mask, but H can still prove it. */
            if (*hash != *mask && pss_covers_message(check, *hash, salt, encoded.data + h_at))
                weight = INT_MAX;
            else if (*hash != *mask && zeros < CONVINCING_RUN)
                continue;
            if (weight <= best)
                continue;
            best = weight;
            *out = (struct block_reading){ *hash == *mask ? BLOCK_PSS : BLOCK_PSS_OTHER_MASK, *hash,
                                           *mask, (int)salt.len,
                                           .faint = zeros == 0 && *hash != expected };
        }
    }
}

/* What PSS takes for the salt is here the carried part and then the salt: try each split. */
static void read_scheme_2(struct block_reading *out, struct bytes block,
                          const struct rsa_public_key *key, const struct failed_check *check)
{
    uint8_t copy[RSA_BYTES_MAX];
    uint8_t spare[RSA_BYTES_MAX];
    uint8_t carried[RSA_BYTES_MAX];
    struct sig_job job = { .options = { .hash = out->hash, .trailer = TRAILER_IMPLICIT },
                           .input = check->message,
                           .recovered = carried };

    if (!check->has_message ||
        check->message.len * (size_t)(out->salt_length + 1) > SALT_SEARCH_BYTES_MAX) {
        out->faint = true;
        return;
    }
    for (int salt = 0; salt <= out->salt_length; salt++) {
        memcpy(copy, block.data, block.len);
        if (rsa_padding_iso9796_2.matches(key, &job, salt, copy, spare)) {
            *out = (struct block_reading){ BLOCK_SCHEME_2, out->hash, .salt_length = salt };
            return;
        }
    }
}

struct block_reading rsa_block_read(const struct rsa_public_key *key,
                                    const struct failed_check *check, struct workspace *workspace)
{
    uint8_t recovered[RSA_BYTES_MAX];
    struct bytes block = bytes_of(recovered, key->size);
    struct rsa_op op = { .public_key = key, .in = check->signature.data, .out = recovered };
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
    else if (has_scheme_1_filler(block, key))
        reading.kind = BLOCK_SCHEME_1;
    else if (!read_pkcs1(&reading, block))
        read_pss(&reading, block, key->bits, check);
    if (reading.kind == BLOCK_PSS && check->applied.options.padding == PADDING_ISO9796_2)
        read_scheme_2(&reading, block, key, check);
    return reading;
}
