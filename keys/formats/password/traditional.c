/* OpenSSL's traditional PEM encryption, with the headers of RFC 1421, 4.6.1. */
#include <nettle/md5.h>
#include <sodium.h>

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "keys/formats/password/cipher.h"
#include "keys/formats/password/pbe.h"
#include "keys/formats/text.h"

#define SALT_SIZE 8

static const struct {
    const char *name;
    const struct nettle_cipher *cipher;
} ciphers[] = {
    { "AES-128-CBC", &nettle_aes128 }, { "AES-192-CBC", &nettle_aes192 },
    { "AES-256-CBC", &nettle_aes256 }, { "DES-EDE3-CBC", &cipher_des3 },
    { "DES-CBC", &cipher_des },
};

static bool read_iv(struct bytes *body, struct cipher_key *key)
{
    uint8_t hex[2 * CIPHER_BLOCK_MAX];
    size_t len = 2 * (size_t)key->cipher->block_size;

    for (size_t i = 0; i < len; i++)
        hex[i] = text_next_visible(body).value;
    CT_PUBLIC(hex, len); /* an IV is no secret */
    return hex_decode(cipher_iv(key), bytes_of(hex, len)) == ST_OK;
}

/* Each piece of the key is the MD5 of the piece before, the password and the start of the IV. */
static void derive(struct cipher_key *key, struct bytes password)
{
    struct md5_ctx md5;
    size_t len = key->cipher->key_size;

    for (size_t done = 0; done < len; done += MD5_DIGEST_SIZE) {
        md5_init(&md5);
        if (done > 0)
            md5_update(&md5, MD5_DIGEST_SIZE, key->keying + done - MD5_DIGEST_SIZE);
        if (password.len > 0)
            md5_update(&md5, password.len, password.data);
        md5_update(&md5, SALT_SIZE, cipher_iv(key));
        md5_digest(&md5, len - done < MD5_DIGEST_SIZE ? len - done : MD5_DIGEST_SIZE,
                   key->keying + done);
    }
    sodium_memzero(&md5, sizeof md5);
}

enum status pbe_decrypt_pem(struct key_reading *reading, struct bytes body, struct bytes *out)
{
    struct cipher_key key = { .mode = CIPHER_CBC };
    struct bytes ciphertext;
    enum status st;

    if (!text_take(&body, "4,") || !text_take(&body, "ENCRYPTED") || !text_take(&body, "DEK-Info:"))
        return FAIL_DAMAGED(reading->problem, "Proc-Type or DEK-Info line");
    for (size_t i = 0; i < COUNT_OF(ciphers) && key.cipher == NULL; i++)
        if (text_take(&body, ciphers[i].name))
            key.cipher = ciphers[i].cipher;
    if (key.cipher == NULL)
        return FAIL_ENCRYPTION(reading->problem, "openssl pkey -in FILE -aes256");
    if (!text_take(&body, ",") || !read_iv(&body, &key))
        return FAIL_DAMAGED(reading->problem, "DEK-Info line");
    if ((st = reading_base64(reading, body, &ciphertext)) != ST_OK)
        return st;
    derive(&key, reading->password);
    return cipher_decrypt_sequence(reading, &key, ciphertext, out);
}
