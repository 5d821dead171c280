#include "keys/csr/request.h"

#include "keys/csr/name.h"
#include "keys/formats/pem.h"

#define DNS_NAME_MAX 253
#define DNS_LABEL_MAX 63
#define HEADERS_ROOM 256

#define PKCS(text) DER_LITERAL("\x2a\x86\x48\x86\xf7\x0d\x01" text)
#define X962(text) DER_LITERAL("\x2a\x86\x48\xce\x3d\x04" text)
#define NIST(text) DER_LITERAL("\x60\x86\x48\x01\x65\x03\x04\x03" text)

static const struct bytes extension_request = PKCS("\x09\x0e");
static const struct bytes rsassa_pss = PKCS("\x01\x0a");
static const struct bytes mgf1 = PKCS("\x01\x08");
static const struct bytes subject_alt_name = DER_LITERAL("\x55\x1d\x11");

/* RFC 8017 appendix A.2.4, RFC 3279, RFC 5758 and RFC 9688. */
static const struct {
    const struct hash *hash;
    struct bytes pkcs1, ecdsa;
} algorithms[] = {
    { &hash_sha1, PKCS("\x01\x05"), X962("\x01") },
    { &hash_sha224, PKCS("\x01\x0e"), X962("\x03\x01") },
    { &hash_sha256, PKCS("\x01\x0b"), X962("\x03\x02") },
    { &hash_sha384, PKCS("\x01\x0c"), X962("\x03\x03") },
    { &hash_sha512, PKCS("\x01\x0d"), X962("\x03\x04") },
    { &hash_sha3_224, NIST("\x0d"), NIST("\x09") },
    { &hash_sha3_256, NIST("\x0e"), NIST("\x0a") },
    { &hash_sha3_384, NIST("\x0f"), NIST("\x0b") },
    { &hash_sha3_512, NIST("\x10"), NIST("\x0c") },
};

static struct der_writer writer_at_end(struct buffer *buffer, size_t room)
{
    uint8_t *end = buffer_reserve(buffer, room);

    return (struct der_writer){ .data = end, .capacity = room, .failed = end == NULL };
}

static void keep_written(struct buffer *buffer, const struct der_writer *writer)
{
    buffer->failed |= writer->failed;
    buffer->len += writer->failed ? 0 : writer->len;
}

/* RFC 1123, 2.1; and the underscore and the leading "*." that certificates use too. */
static bool dns_name_valid(const char *name)
{
    if (strlen(name) > DNS_NAME_MAX)
        return false;
    if (strncmp(name, "*.", 2) == 0)
        name += 2;
    for (;; name++) {
        size_t len =
            strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");

        if (len == 0 || len > DNS_LABEL_MAX || name[0] == '-' || name[len - 1] == '-')
            return false;
        if (name[len] != '.') /* a last label of digits makes it an address */
            return name[len] == '\0' && strspn(name, "0123456789") < len;
        name += len;
    }
}

/* RFC 2985, 5.4.2. RFC 5280, 4.2.1.6, makes the names critical when the subject is empty. */
static void write_alt_names(struct der_writer *out, const struct csr_subject *subject,
                            bool critical)
{
    size_t opened[6];
    size_t depth = 0;

    opened[depth++] = der_open(out, DER_SEQUENCE); /* Attribute */
    der_write(out, DER_OID, extension_request);
    opened[depth++] = der_open(out, DER_SET);
    opened[depth++] = der_open(out, DER_SEQUENCE); /* Extensions */
    opened[depth++] = der_open(out, DER_SEQUENCE); /* Extension */
    der_write(out, DER_OID, subject_alt_name);
    if (critical)
        der_write(out, DER_BOOLEAN, bytes_of("\xff", 1));
    opened[depth++] = der_open(out, DER_OCTET_STRING);
    opened[depth++] = der_open(out, DER_SEQUENCE); /* GeneralNames */
    for (size_t i = 0; i < subject->dns_name_count; i++)
        der_write(out, DER_CONTEXT(2), bytes_of_string(subject->dns_names[i]));
    while (depth > 0)
        der_close(out, opened[--depth]);
}

static enum status write_info(struct der_writer *out, const struct csr_subject *subject,
                              struct bytes spki, struct problem *problem)
{
    bool nameless = subject->name[strspn(subject->name, " ")] == '\0';

    if (nameless && subject->dns_name_count == 0)
        return FAIL(problem, ST_BAD_REQUEST, "give a \"subject\", or \"dns_names\", or both");
    for (size_t i = 0; i < subject->dns_name_count; i++) {
        if (!dns_name_valid(subject->dns_names[i]))
            return FAIL(problem, ST_BAD_REQUEST,
                        "\"%.64s\" in \"dns_names\" is not a host name; give an international one "
                        "in its xn-- form",
                        subject->dns_names[i]);
    }
    size_t info = der_open(out, DER_SEQUENCE);
    der_write_uint32(out, 0);
    enum status st = name_write(out, subject->name, problem);
    der_write_raw(out, spki);
    size_t attributes = der_open(out, DER_CONTEXT_CONSTRUCTED(0));
    if (subject->dns_name_count > 0)
        write_alt_names(out, subject, nameless);
    der_close(out, attributes);
    der_close(out, info);
    return st;
}

static void write_identifier(struct der_writer *out, struct bytes oid, bool null_parameters)
{
    size_t identifier = der_open(out, DER_SEQUENCE);

    der_write(out, DER_OID, oid);
    if (null_parameters)
        der_write_null(out);
    der_close(out, identifier);
}

/* RFC 4055, 3.1. DER leaves out the defaults: SHA-1 and a salt of 20 bytes. */
static void write_pss(struct der_writer *out, const struct sig_options *options)
{
    size_t identifier = der_open(out, DER_SEQUENCE);

    der_write(out, DER_OID, rsassa_pss);
    size_t parameters = der_open(out, DER_SEQUENCE);
    if (options->hash != &hash_sha1) {
        size_t field = der_open(out, DER_CONTEXT_CONSTRUCTED(0));

        write_identifier(out, options->hash->oid, true);
        der_close(out, field);
        field = der_open(out, DER_CONTEXT_CONSTRUCTED(1));
        size_t mask = der_open(out, DER_SEQUENCE);
        der_write(out, DER_OID, mgf1);
        write_identifier(out, options->hash->oid, true);
        der_close(out, mask);
        der_close(out, field);
    }
    if (options->salt_length != 20) {
        size_t field = der_open(out, DER_CONTEXT_CONSTRUCTED(2));

        der_write_uint32(out, (uint32_t)options->salt_length);
        der_close(out, field);
    }
    der_close(out, parameters);
    der_close(out, identifier);
}

/* A scheme with no choice of hash is named as its keys are (RFC 8410, section 3). */
static bool write_key_identifier(struct der_writer *out, struct bytes spki)
{
    struct bytes contents;
    struct bytes identifier;

    if (!der_read(&spki, DER_SEQUENCE, &contents) ||
        !der_read(&contents, DER_SEQUENCE, &identifier))
        return false;
    der_write(out, DER_SEQUENCE, identifier);
    return true;
}

static bool write_algorithm(struct der_writer *out, struct bytes spki,
                            const struct sig_choices *choices)
{
    const struct sig_options *options = &choices->options;
    bool rsa = choices_have(choices, OPTION_PADDING);

    if (!choices_have(choices, OPTION_HASH))
        return write_key_identifier(out, spki);
    if (rsa && options->padding == PADDING_PSS) {
        write_pss(out, options);
        return true;
    }
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        if (algorithms[i].hash == options->hash && (!rsa || options->padding == PADDING_PKCS1)) {
            write_identifier(out, rsa ? algorithms[i].pkcs1 : algorithms[i].ecdsa, rsa);
            return true;
        }
    }
    return false;
}

enum status csr_prepare(struct csr *csr, const struct csr_subject *subject,
                        const struct key_material *key, const struct sig_choices *choices,
                        struct problem *problem)
{
    *csr = (struct csr){ 0 };
    struct der_writer algorithm = writer_at_end(&csr->algorithm, HEADERS_ROOM);
    if (!write_algorithm(&algorithm, key->spki, choices))
        return FAIL(problem, ST_BAD_REQUEST,
                    "a certificate request cannot be signed with message recovery");
    keep_written(&csr->algorithm, &algorithm);

    struct der_writer info =
        writer_at_end(&csr->info, HEADERS_ROOM + 2 * NAME_TEXT_MAX + key->spki.len +
                                      subject->dns_name_count * (DNS_NAME_MAX + 3));
    enum status st = write_info(&info, subject, key->spki, problem);
    keep_written(&csr->info, &info);
    return st == ST_OK && (csr->info.failed || csr->algorithm.failed) ? FAIL_NO_MEMORY(problem)
                                                                      : st;
}

void csr_append_pem(struct buffer *out, const struct csr *csr, struct bytes signature)
{
    struct buffer der = { 0 };
    struct der_writer writer =
        writer_at_end(&der, HEADERS_ROOM + csr->info.len + csr->algorithm.len + signature.len);
    size_t request = der_open(&writer, DER_SEQUENCE);

    der_write_raw(&writer, buffer_bytes(&csr->info));
    der_write_raw(&writer, buffer_bytes(&csr->algorithm));
    size_t bits = der_open_bits(&writer);
    der_write_raw(&writer, signature);
    der_close(&writer, bits);
    der_close(&writer, request);
    keep_written(&der, &writer);
    pem_append(out, "CERTIFICATE REQUEST", buffer_bytes(&der));
    out->failed |= der.failed;
    buffer_free(&der);
}

void csr_free(struct csr *csr)
{
    buffer_free(&csr->info);
    buffer_free(&csr->algorithm);
}
