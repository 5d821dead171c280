#include "tests/unit/support/wrap.h"

#include <nettle/aes.h>
#include <nettle/nist-keywrap.h>

#include "core/hash/mgf1.h"

void oaep_lay_out(const struct hash *hash, uint8_t *block, size_t len,
                  const uint8_t key[static AES_KEY_BYTES])
{
    memset(block, 0, len);
    hash_bytes(hash, block + 1, bytes_of(key, AES_KEY_BYTES)); /* any seed will do */
    hash_bytes(hash, block + 1 + hash->size, bytes_of(NULL, 0));
    block[len - AES_KEY_BYTES - 1] = 1;
    memcpy(block + len - AES_KEY_BYTES, key, AES_KEY_BYTES);
}

void oaep_mask(const struct hash *hash, uint8_t *block, size_t len)
{
    uint8_t *db = block + 1 + hash->size;

    mgf1_xor(hash, db, len - 1 - hash->size, bytes_of(block + 1, hash->size));
    mgf1_xor(hash, block + 1, hash->size, bytes_of(db, len - 1 - hash->size));
}

void kwp_wrap(const uint8_t key[static AES_KEY_BYTES], uint8_t *out, struct bytes padded,
              uint64_t integrity)
{
    uint8_t first[AES_BLOCK_BYTES];
    struct aes256_ctx aes;

    for (size_t i = 0; i < 8; i++)
        first[i] = (uint8_t)(integrity >> (56 - 8 * i));
    memcpy(first + 8, padded.data, 8);
    aes256_set_encrypt_key(&aes, key);
    if (padded.len == 8)
        aes256_encrypt(&aes, sizeof first, out, first);
    else
        aes256_keywrap(&aes, first, padded.len + 8, out, padded.data);
}
