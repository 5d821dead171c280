/* One key pair, or public key, in its two forms: as DER, and ready for the core. */
#pragma once

#include "core/base/buffer.h"
#include "keys/memory/secret.h"
#include "keys/types/type.h"

#define KID_SIZE 44 /* base64url of SHA-256, and a NUL */

/* The one form in which keys pass from generation and import to the ring and the store. */
struct key_der {
    struct key_type type;
    struct secret *private_key; /* canonical PKCS#8; NULL for a verify-only key */
    struct buffer public_key;   /* canonical SubjectPublicKeyInfo */
    bool imported;
};

MUST_CHECK enum status key_der_generate(struct key_der *out, const struct key_type *type,
                                        struct workspace *workspace, struct problem *problem);

/* For a key from outside: applies the size limits and checks that the numbers fit together. */
MUST_CHECK enum status key_der_from_numbers(struct key_der *out, const struct key_numbers *numbers,
                                            struct workspace *workspace, struct problem *problem);

/* The same for complete numbers that the program itself made, which need no check. */
MUST_CHECK enum status key_der_from_sound_numbers(struct key_der *out,
                                                  const struct key_numbers *numbers,
                                                  struct problem *problem);
void key_der_free(struct key_der *der);

/* Never changes once loaded. */
struct key_material {
    struct key_type type;
    void *public_key;     /* the family's struct, for a job */
    void *private_key;    /* likewise, in locked memory; NULL for a verify-only key */
    struct bytes spki;    /* SubjectPublicKeyInfo DER */
    char kid[KID_SIZE];   /* RFC 7638 thumbprint */
    size_t signature_max; /* in bytes */
};

/* Quick, for DER that was generated or imported here. private_key is empty if verify-only. */
MUST_CHECK enum status key_material_load(struct key_material **out, struct bytes public_key,
                                         struct bytes private_key, struct workspace *workspace,
                                         struct problem *problem);
void key_material_free(struct key_material *key); /* takes NULL */

/*
 * Refuses a chosen option that does not apply to the key, naming it. Then settles the rest: on
 * return, choices->set holds exactly the options that apply, and a salt length for signing is a
 * count of bytes. Verifying PSS with no salt length leaves that option unset, at SALT_ANY.
 */
MUST_CHECK enum status key_material_settle(const struct key_material *key, enum purpose purpose,
                                           struct sig_choices *choices, struct problem *problem);
