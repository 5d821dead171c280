/* OpenSSH's private key file, as its PROTOCOL.key describes it. */
#include "keys/formats/container.h"
#include "keys/formats/password/cipher.h"
#include "keys/formats/password/kdf.h"
#include "keys/formats/ssh/wire.h"

static const char magic[] = "openssh-key-v1";

static const struct {
    const char *name;
    const struct nettle_cipher *cipher;
    enum cipher_mode mode;
} ciphers[] = {
    { "aes128-ctr", &nettle_aes128, CIPHER_CTR }, { "aes128-cbc", &nettle_aes128, CIPHER_CBC },
    { "aes192-ctr", &nettle_aes192, CIPHER_CTR }, { "aes192-cbc", &nettle_aes192, CIPHER_CBC },
    { "aes256-ctr", &nettle_aes256, CIPHER_CTR }, { "aes256-cbc", &nettle_aes256, CIPHER_CBC },
    { "3des-cbc", &cipher_des3, CIPHER_CBC },
};

struct protection {
    struct bytes cipher, kdf, kdf_options;
};

static enum status decrypt(struct key_reading *reading, struct protection protection,
                           struct bytes *section)
{
    struct kdf_input input = { .password = reading->password };
    struct cipher_key key = { 0 };
    enum status st;

    for (size_t i = 0; i < COUNT_OF(ciphers); i++)
        if (bytes_equal(protection.cipher, bytes_of_string(ciphers[i].name)))
            key = (struct cipher_key){ .cipher = ciphers[i].cipher, .mode = ciphers[i].mode };
    if (key.cipher == NULL || !bytes_equal(protection.kdf, bytes_of_string("bcrypt")))
        return FAIL_ENCRYPTION(reading->problem, "ssh-keygen -p -Z aes256-ctr -f COPY");
    if (!ssh_read_string(&protection.kdf_options, &input.salt) ||
        !ssh_read_uint32(&protection.kdf_options, &input.rounds))
        return FAIL_DAMAGED(reading->problem, "set of bcrypt parameters");
    if (reading->password.len == 0)
        return reading_refuse_password(reading);
    st = kdf_bcrypt(reading, &input, key.keying, key.cipher->key_size + key.cipher->block_size);
    return st == ST_OK ? cipher_decrypt(reading, &key, *section, section) : st;
}

static bool take_check_numbers(struct bytes *section)
{
    uint32_t first;
    uint32_t second;

    return ssh_read_uint32(section, &first) && ssh_read_uint32(section, &second) && first == second;
}

static enum status read_private(struct key_reading *reading, struct bytes content)
{
    struct bytes in = bytes_of(content.data + sizeof magic, content.len - sizeof magic);
    struct protection protection;
    struct key_numbers stated;
    struct bytes public_key;
    struct bytes section;
    uint32_t count;
    bool encrypted;
    enum status st;

    if (!ssh_read_public_string(&in, &protection.cipher) ||
        !ssh_read_public_string(&in, &protection.kdf) ||
        !ssh_read_public_string(&in, &protection.kdf_options) || !ssh_read_uint32(&in, &count) ||
        count != 1 || !ssh_read_string(&in, &public_key) || !ssh_read_string(&in, &section))
        return FAIL_DAMAGED(reading->problem, "OpenSSH structure");
    encrypted = !bytes_equal(protection.cipher, bytes_of_string("none"));
    if ((st = ssh_read_public_key(&stated, public_key, reading->problem)) != ST_OK ||
        (encrypted && (st = decrypt(reading, protection, &section)) != ST_OK))
        return st;
    if (!take_check_numbers(&section))
        return encrypted ? reading_refuse_password(reading)
                         : FAIL_DAMAGED(reading->problem, "OpenSSH private key");
    if ((st = ssh_read_private_key(reading, section)) != ST_OK)
        return st;
    return key_numbers_add_public(&reading->numbers, &stated, reading->problem);
}

static bool is_private(struct bytes content)
{
    return container_starts_with(content, bytes_of(magic, sizeof magic));
}

const struct container container_ssh_private = { is_private, read_private };
