#include "keys/formats/container.h"

#include <sodium.h>

#include "core/base/ct.h"
#include "core/der/ber.h"
#include "keys/formats/text.h"

static const struct container *const containers[] = {
    &container_pkcs8,
    &container_spki,
    &container_pkcs1_private,
    &container_pkcs1_public,
    &container_sec1,
    &container_certificate,
    &container_encrypted_pkcs8,
    &container_pkcs12,
    &container_ssh_private,
    &container_jwk,
    &container_rfc4716,
    &container_ssh_line, /* last, since it searches the whole text */
};

#define JAVA_REFUSAL                                                                               \
    "Java key stores (JKS, JCEKS) are not supported; convert with: keytool -importkeystore "       \
    "-srckeystore FILE -destkeystore NEW -deststoretype PKCS12"

/* Files that no container reads, known by a DER shape, their first bytes or their first words. */
static const struct foreign_file {
    const char *shape;
    const char *magic;
    const char *start;
    const char *refusal;
} foreign_files[] = {
    { .shape = "iiiiii", .refusal = "DSA keys are not supported" },
    { .shape = "n*",
      .refusal = "PKCS#7 (.p7b) is not supported; convert with: openssl pkcs7 -print_certs -in "
                 "FILE -out NEW (and -inform DER, if it is binary)" },
    { .magic = "\xfe\xed\xfe\xed", .refusal = JAVA_REFUSAL },
    { .magic = "\xce\xce\xce\xce", .refusal = JAVA_REFUSAL },
    { .start = "---- BEGIN SSH2",
      .refusal =
          "SSH2 (ssh.com) private keys are not supported; convert with: ssh-keygen -i -f FILE" },
    { .start = "```", .refusal = "the file starts with a Markdown fence; send the key alone" },
    { .start = "//", .refusal = "the file starts with a comment; send the key alone" },
    { .start = "PuTTY-User-Key-File",
      .refusal = "PuTTY key files are not supported; convert with: "
                 "puttygen FILE -O private-openssh -o NEW" },
};

static uint8_t tag_of(char letter)
{
    switch (letter) {
    case 'i':
        return DER_INTEGER;
    case 'b':
        return DER_BIT_STRING;
    case 'n':
        return DER_OID;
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

    if (!ber_read(&content, DER_SEQUENCE, &in))
        return false;
    for (; *shape != '\0' && *shape != '*'; shape++)
        if (!ber_read(&in, tag_of(*shape), &element))
            return false;
    return *shape == '*' || in.len == 0;
}

bool container_starts_with(struct bytes content, struct bytes magic)
{
    int differs = content.len < magic.len ? -1 : sodium_memcmp(content.data, magic.data, magic.len);

    CT_PUBLIC(&differs, sizeof differs); /* tells which kind of file this is */
    return differs == 0;
}

static bool is_foreign(const struct foreign_file *kind, struct bytes content)
{
    if (kind->shape != NULL)
        return container_has_shape(content, kind->shape);
    if (kind->magic != NULL)
        return container_starts_with(content, bytes_of_string(kind->magic));
    return text_take(&content, kind->start);
}

enum status container_read(struct key_reading *reading, struct bytes content)
{
    for (size_t i = 0; i < COUNT_OF(containers); i++)
        if (containers[i]->recognises(content))
            return containers[i]->read(reading, content);
    for (size_t i = 0; i < COUNT_OF(foreign_files); i++)
        if (is_foreign(&foreign_files[i], content))
            return FAIL(reading->problem, ST_UNSUPPORTED, "%s", foreign_files[i].refusal);
    return ST_NOT_FOUND;
}
