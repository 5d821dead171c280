/* The table of key types. A new algorithm is one struct key_family and its rows. */
#pragma once

#include "core/base/problem.h"
#include "keys/types/choices.h"

struct key_family;
struct key_material;

/* Jobs can share a call to the core when their keys have the same family and variant. */
struct key_type {
    const struct key_family *family;
    unsigned variant; /* RSA: the bits of n. Others: the family's own number for a curve or set */
    char name[24];    /* rsa-2048, ed25519; an imported RSA key may be, say, rsa-2560 */
};

struct key_family {
    const char *name; /* for messages: RSA, Ed25519 */
    unsigned options; /* the OPTION_BITs that can apply to it */

    /* Fills in defaults, checks that the options fit the key, and sets choices->form. */
    enum status (*settle)(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem);
    sig_function *sign;
    sig_function *verify;
};

/* A type that callers may ask for by name. The problem lists them. */
MUST_CHECK enum status key_type_find(struct key_type *out, const char *name,
                                     struct problem *problem);
