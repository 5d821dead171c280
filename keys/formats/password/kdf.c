#include "keys/formats/password/kdf.h"

#include <nettle/hmac.h>
#include <nettle/pbkdf2.h>
#include <sodium.h>

#define BLOCK_MAX SHA512_BLOCK_SIZE

enum status kdf_charge(struct key_reading *reading, const struct kdf_input *input, uint32_t steps)
{
    /* Hashing the password and the salt counts too, or a file could repeat that without end. */
    uint64_t cost = (uint64_t)input->rounds * steps + input->password.len + input->salt.len;

    if (input->rounds == 0 || input->salt.len > KDF_INPUT_MAX)
        return FAIL_DAMAGED(reading->problem, "salt or iteration count");
    if (cost > KDF_STEPS_MAX - reading->steps_spent)
        return FAIL(reading->problem, ST_UNSUPPORTED,
                    "the key file's password hashing asks for too much work; " KDF_LOWER_COST);
    reading->steps_spent += cost;
    return ST_OK;
}

static uint32_t steps_per_round(const struct hash *hash, size_t len)
{
    size_t blocks = (len + hash->size - 1) / hash->size;

    return (uint32_t)blocks * (hash->size > SHA256_DIGEST_SIZE ? 4 : 1);
}

struct hmac {
    const struct nettle_hash *hash;
    struct hash_state outer, inner, state;
};

static void mac_begin(struct hmac *mac, const struct hash *hash, struct bytes key)
{
    mac->hash = hash->nettle;
    hmac_set_key(&mac->outer.context, &mac->inner.context, &mac->state.context, mac->hash, key.len,
                 key.len == 0 ? (const uint8_t *)"" : key.data);
}

static void mac_update(void *context, size_t len, const uint8_t *data)
{
    struct hmac *mac = context;

    hmac_update(&mac->state.context, mac->hash, len, data);
}

static void mac_end(void *context, size_t len, uint8_t *out)
{
    struct hmac *mac = context;

    hmac_digest(&mac->outer.context, &mac->inner.context, &mac->state.context, mac->hash, len, out);
}

void kdf_hmac(const struct hash *hash, uint8_t *mac, struct bytes key, struct bytes data)
{
    struct hmac state;

    mac_begin(&state, hash, key);
    mac_update(&state, data.len, data.data);
    mac_end(&state, hash->size, mac);
    sodium_memzero(&state, sizeof state);
}

enum status kdf_pbkdf2(struct key_reading *reading, const struct hash *hash,
                       const struct kdf_input *input, uint8_t *out, size_t len)
{
    struct hmac mac;
    enum status st = kdf_charge(reading, input, steps_per_round(hash, len));

    if (st != ST_OK)
        return st;
    mac_begin(&mac, hash, input->password);
    pbkdf2(&mac, mac_update, mac_end, hash->size, input->rounds, input->salt.len, input->salt.data,
           len, out);
    sodium_memzero(&mac, sizeof mac);
    return ST_OK;
}

/* Repeats `data` to fill whole blocks, and returns their length. */
static size_t fill_blocks(uint8_t *out, struct bytes data, size_t block_size)
{
    size_t len = (data.len + block_size - 1) / block_size * block_size;

    for (size_t i = 0; i < len; i++)
        out[i] = data.data[i % data.len];
    return len;
}

/* Step 6C: adds the repeated digest, and one, to a big-endian block. */
static void add_digest(uint8_t *block, size_t block_size, struct bytes digest)
{
    unsigned carry = 1;

    for (size_t i = block_size; i-- > 0; carry >>= 8) {
        carry += (unsigned)block[i] + digest.data[i % digest.len];
        block[i] = (uint8_t)carry;
    }
}

enum status kdf_pkcs12(struct key_reading *reading, const struct hash *hash,
                       const struct kdf_input *input, enum pkcs12_purpose purpose, uint8_t *out,
                       size_t len)
{
    uint8_t text[3 * BLOCK_MAX + KDF_INPUT_MAX + KDF_WIDE_PASSWORD_MAX];
    uint8_t digest[HASH_SIZE_MAX];
    size_t block_size = hash->nettle->block_size;
    size_t text_len = block_size;
    enum status st = kdf_charge(reading, input, steps_per_round(hash, len));

    if (st != ST_OK)
        return st;
    memset(text, (int)purpose, block_size);
    text_len += fill_blocks(text + text_len, input->salt, block_size);
    text_len += fill_blocks(text + text_len, input->password, block_size);
    for (size_t done = 0; done < len; done += hash->size) {
        hash_bytes(hash, digest, bytes_of(text, text_len));
        for (uint32_t round = 1; round < input->rounds; round++)
            hash_bytes(hash, digest, bytes_of(digest, hash->size));
        memcpy(out + done, digest, len - done < hash->size ? len - done : hash->size);
        for (size_t at = block_size; at < text_len; at += block_size)
            add_digest(text + at, block_size, bytes_of(digest, hash->size));
    }
    sodium_memzero(text, sizeof text);
    sodium_memzero(digest, sizeof digest);
    return ST_OK;
}
