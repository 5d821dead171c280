/* The kinds of key file. A new one is a struct container and a row in the table in container.c. */
#pragma once

#include "keys/formats/reading.h"

struct container {
    /* A glance at the content, with any PEM armour removed, that reveals no more than layout. */
    bool (*recognises)(struct bytes content);
    enum status (*read)(struct key_reading *reading, struct bytes content);
};

extern const struct container container_pkcs8, container_spki, container_pkcs1_private,
    container_pkcs1_public, container_sec1, container_certificate, container_encrypted_pkcs8,
    container_pkcs12, container_jwk, container_ssh_private, container_ssh_line, container_rfc4716;

/* ST_NOT_FOUND, with no problem, if the content is of no known kind. */
MUST_CHECK enum status container_read(struct key_reading *reading, struct bytes content);

/*
 * Whether the content starts with a BER SEQUENCE whose elements have these tags: i INTEGER,
 * b BIT STRING, n OBJECT IDENTIFIER, o OCTET STRING, s SEQUENCE, and a final * for any rest.
 */
bool container_has_shape(struct bytes content, const char *shape);

/* Timing reveals only the answer. */
bool container_starts_with(struct bytes content, struct bytes magic);

#define FAIL_SEVERAL_KEYS(problem, count, kind)                                                    \
    FAIL(problem, ST_BAD_REQUEST, "the file holds %zu %s keys; import one at a time",              \
         (size_t)(count), kind)
