#include "keys/formats/password/cipher.h"

#include <nettle/aes.h>
#include <nettle/arctwo.h>
#include <nettle/cbc.h>
#include <nettle/ctr.h>
#include <nettle/des.h>
#include <sodium.h>

#include "core/base/ct.h"
#include "core/der/ber.h"

/* Nettle reports weak DES keys but sets them up all the same, and the file has chosen already. */
static void set_des_key(void *context, const uint8_t *key)
{
    (void)des_set_key(context, key);
}

static void set_des3_key(void *context, const uint8_t *key)
{
    (void)des3_set_key(context, key);
}

static void set_des3_two_keys(void *context, const uint8_t *key)
{
    struct des3_ctx *des3 = context;

    for (size_t i = 0; i < COUNT_OF(des3->des); i++)
        set_des_key(&des3->des[i], key + i % 2 * DES_KEY_SIZE);
}

static void decrypt_des(const void *context, size_t len, uint8_t *out, const uint8_t *in)
{
    des_decrypt(context, len, out, in);
}

static void decrypt_des3(const void *context, size_t len, uint8_t *out, const uint8_t *in)
{
    des3_decrypt(context, len, out, in);
}

#define DES_VARIANT(keys, set_key, decrypt_blocks)                                                 \
    {                                                                                              \
        .block_size = DES_BLOCK_SIZE, .key_size = (keys)*DES_KEY_SIZE,                             \
        .set_decrypt_key = (set_key), .decrypt = (decrypt_blocks)                                  \
    }

const struct nettle_cipher cipher_des = DES_VARIANT(1, set_des_key, decrypt_des);
const struct nettle_cipher cipher_des3_two_keys = DES_VARIANT(2, set_des3_two_keys, decrypt_des3);
const struct nettle_cipher cipher_des3 = DES_VARIANT(3, set_des3_key, decrypt_des3);

static void run_mode(struct cipher_key *key, uint8_t *out, struct bytes in)
{
    const struct nettle_cipher *cipher = key->cipher;
    union {
        struct aes256_ctx aes;
        struct des3_ctx des3;
        struct arctwo_ctx rc2;
    } context;

    if (key->mode == CIPHER_CTR) {
        cipher->set_encrypt_key(&context, key->keying);
        ctr_crypt(&context, cipher->encrypt, cipher->block_size, cipher_iv(key), in.len, out,
                  in.data);
    } else {
        cipher->set_decrypt_key(&context, key->keying);
        cbc_decrypt(&context, cipher->decrypt, cipher->block_size, cipher_iv(key), in.len, out,
                    in.data);
    }
    sodium_memzero(&context, sizeof context);
}

enum status cipher_decrypt(struct key_reading *reading, struct cipher_key *key,
                           struct bytes ciphertext, struct bytes *out)
{
    uint8_t *plain = NULL;

    if (ciphertext.len == 0 || ciphertext.len % key->cipher->block_size != 0)
        (void)FAIL_DAMAGED(reading->problem, "encrypted part");
    else if ((plain = reading_take(reading, ciphertext.len)) != NULL)
        run_mode(key, plain, ciphertext);
    sodium_memzero(key->keying, sizeof key->keying);
    *out = bytes_of(plain, plain == NULL ? 0 : ciphertext.len);
    return plain == NULL ? reading->problem->status : ST_OK;
}

/* RFC 5652, 6.3. Zero if the padding is wrong. */
static size_t padding_len(struct bytes plain, size_t block_size)
{
    uint64_t count = plain.data[plain.len - 1];
    uint64_t wrong = ct_less(block_size, count);

    for (size_t i = 0; i < block_size; i++)
        wrong |= ct_less(i, count) & ~ct_equal(plain.data[plain.len - 1 - i], count);
    count &= ~wrong;
    CT_PUBLIC(&count, sizeof count); /* the key's length, or that the password is wrong */
    return count;
}

enum status cipher_decrypt_sequence(struct key_reading *reading, struct cipher_key *key,
                                    struct bytes ciphertext, struct bytes *out)
{
    struct bytes contents;
    size_t padding;
    enum status st = cipher_decrypt(reading, key, ciphertext, out);

    if (st != ST_OK)
        return st;
    padding = out->len == 0 ? 0 : padding_len(*out, key->cipher->block_size);
    out->len -= padding;
    if (padding == 0 || !ber_read_whole(*out, DER_SEQUENCE, &contents))
        return reading_refuse_password(reading);
    return ST_OK;
}
