#include "keys/formats/container.h"

#include "keys/formats/text.h"

static const struct container *const containers[] = {
    &container_pkcs8,
    &container_spki,
    &container_pkcs1_private,
    &container_pkcs1_public,
};

/* Files that no container reads, known by a DER shape or by how their text starts. */
static const struct {
    const char *shape;
    const char *start;
    const char *refusal;
} foreign_files[] = {
    { .shape = "so",
      .refusal = "encrypted PKCS#8 keys are not supported; decrypt with: openssl pkey -in FILE" },
    { .shape = "is*",
      .refusal = "PKCS#12 files are not supported; take the key out with: "
                 "openssl pkcs12 -in FILE -nocerts -nodes" },
    { .shape = "ssb",
      .refusal = "certificates are not supported; take the public key out with: "
                 "openssl x509 -in FILE -pubkey -noout" },
    { .shape = "io*", .refusal = "EC (ECDSA) keys are not supported" },
    { .shape = "iiiiii", .refusal = "DSA keys are not supported" },
    { .start = "openssh-key-v1",
      .refusal = "OpenSSH private keys are not supported; convert a copy of an RSA key with: "
                 "ssh-keygen -p -N '' -m PKCS8 -f COPY" },
    { .start = "ssh-",
      .refusal = "OpenSSH public keys are not supported; convert an RSA key with: "
                 "ssh-keygen -e -m PKCS8 -f FILE" },
    { .start = "ecdsa-sha2-", .refusal = "OpenSSH ECDSA keys are not supported" },
    { .start = "---- BEGIN SSH2",
      .refusal = "SSH2 (RFC 4716) key files are not supported; convert with: ssh-keygen -i" },
    { .start = "PuTTY-User-Key-File",
      .refusal = "PuTTY key files are not supported; convert an RSA key with: "
                 "puttygen FILE -O private-openssh -o NEW" },
    { .start = "{", .refusal = "JSON keys (JWK) are not supported; send the key as PEM or DER" },
};

static uint8_t tag_of(char letter)
{
    switch (letter) {
    case 'i':
        return DER_INTEGER;
    case 'b':
        return DER_BIT_STRING;
    case 'o':
        return DER_OCTET_STRING;
    default:
        return DER_SEQUENCE;
    }
}

bool container_has_shape(struct bytes content, const char *shape)
{
    struct bytes in;
    struct bytes element;

    if (!der_read(&content, DER_SEQUENCE, &in))
        return false;
    for (; *shape != '\0' && *shape != '*'; shape++)
        if (!der_read(&in, tag_of(*shape), &element))
            return false;
    return *shape == '*' || in.len == 0;
}

enum status container_read(struct key_reading *reading, struct bytes content)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (containers[i]->recognises(content))
            return containers[i]->read(reading, content);
    for (size_t i = 0; i < COUNT_OF(foreign_files); i++)
        if (foreign_files[i].shape != NULL ? container_has_shape(content, foreign_files[i].shape)
                                           : text_take(&content, foreign_files[i].start))
            return FAIL(reading->problem, ST_UNSUPPORTED, "%s", foreign_files[i].refusal);
    return ST_NOT_FOUND;
}
