/* The kinds of key file. A new one is a struct container and a row in the table in container.c. */
#pragma once

#include "keys/formats/import.h"
#include "keys/types/numbers.h"

/* One import under way. */
struct key_reading {
    struct bytes password; /* data is NULL when none was given */
    struct workspace *workspace;
    struct problem *problem;

    /* The result. It points into the content, or into the scratch, which key_import releases. */
    struct key_numbers numbers;
    struct key_restrictions restrictions;
};

struct container {
    /* A glance at the content, with any PEM armour removed, that reveals no more than layout. */
    bool (*recognises)(struct bytes content);
    enum status (*read)(struct key_reading *reading, struct bytes content);
};

extern const struct container container_pkcs8, container_spki, container_pkcs1_private,
    container_pkcs1_public;

/* ST_NOT_FOUND, with no problem, if the content is of no known kind. */
MUST_CHECK enum status container_read(struct key_reading *reading, struct bytes content);

/*
 * Whether the content starts with a DER SEQUENCE whose elements have these tags: i INTEGER,
 * b BIT STRING, o OCTET STRING, s SEQUENCE, and a final * for any rest.
 */
bool container_has_shape(struct bytes content, const char *shape);
