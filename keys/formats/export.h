/* Public keys as files. */
#pragma once

#include "keys/types/material.h"

struct export_format {
    const char *name; /* pem, der, jwk, ssh */
    const char *media_type;

    /* Appends the file. `comment` is the key's name, for formats that carry one. */
    enum status (*write)(struct buffer *out, const struct key_material *key, const char *comment,
                         struct problem *problem);
};

/* Or NULL, with a problem that lists the formats. */
const struct export_format *export_format_find(const char *name, struct problem *problem);

/* SubjectPublicKeyInfo PEM, with a final newline. */
void export_pem(struct buffer *out, const struct key_material *key);

/* The members of the public JWK and its kid, without braces. */
void export_jwk_members(struct buffer *out, const struct key_material *key);
