/* The table of key types. A new algorithm is one struct key_family and its rows. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"
#include "core/der/writer.h"
#include "core/hash/shake.h"
#include "keys/types/choices.h"

struct key_family;
struct key_material;
struct key_numbers;

/* Jobs can share a call to the core when their keys have the same family and variant. */
struct key_type {
    const struct key_family *family;
    unsigned variant; /* RSA: the bits of n. Others: the family's own number for a curve or set */
    char name[24];    /* rsa-2048, ed25519; an imported RSA key may be, say, rsa-2560 */
};

struct key_family {
    const char *name; /* for messages: RSA, Ed25519 */
    unsigned options; /* the OPTION_BITs that can apply to it */
    unsigned gather;  /* the most jobs worth one call into the core; 0 means 16 */

    /* Fills in defaults, checks that the options fit the key, and sets choices->form. */
    enum status (*settle)(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem);
    sig_function *sign;
    sig_function *verify;

    /* A job's rough cost, where one with a key that is made here counts 1. NULL: always 1. */
    unsigned (*weight)(const struct key_material *key, enum purpose purpose);

    /* NULL unless a message can be hashed ahead, to the mu that a job takes in its place. */
    enum status (*begin_mu)(struct shake *shake, const struct key_material *key,
                            struct bytes context);

    /* Set with begin_mu: all that a caller needs of the key to compute a mu. It lies in the key. */
    struct bytes (*public_key_hash)(const struct key_material *key);

    /*
     * What generate and check add to the numbers lies in the scratch, which the caller releases.
     * check is for keys from outside: it applies the size limits, and derives what is missing.
     */
    enum status (*generate)(struct key_numbers *numbers, struct workspace *workspace,
                            struct problem *problem);
    enum status (*check)(struct key_numbers *numbers, struct workspace *workspace,
                         struct problem *problem);

    /* Sets signature_max, public_key (from calloc) and any private_key (from locked_alloc). */
    enum status (*load)(struct key_material *key, const struct key_numbers *numbers,
                        struct workspace *workspace, struct problem *problem);

    /*
     * The family's pieces of SubjectPublicKeyInfo and PKCS#8: the contents of AlgorithmIdentifier,
     * of subjectPublicKey and of privateKey. read_algorithm is false for one that is not its own.
     */
    bool (*read_algorithm)(struct key_numbers *numbers, struct bytes oid, struct bytes parameters);
    enum status (*read_public)(struct key_numbers *numbers, struct bytes in,
                               struct problem *problem);
    enum status (*read_private)(struct key_numbers *numbers, struct bytes in,
                                struct problem *problem);
    void (*write_algorithm)(struct der_writer *out, const struct key_numbers *numbers);
    void (*write_public)(struct der_writer *out, const struct key_numbers *numbers);
    void (*write_private)(struct der_writer *out, const struct key_numbers *numbers);

    /* Whether two public values mean one key. NULL if a key has only one encoding. */
    bool (*same_public)(struct bytes a, struct bytes b);

    /* The required members of the public JWK, without braces, as RFC 7638 orders and spells them.
     */
    void (*write_jwk_members)(struct buffer *out, const struct key_numbers *numbers);
    bool jwk_names_algorithm; /* "alg" is among them */
};

extern const struct key_family key_family_rsa, key_family_ecdsa, key_family_ed25519,
    key_family_mldsa;

/* The types that callers may ask for. Ends with a row that has no family. */
extern const struct key_type key_types[];

/* The table's row, or a type named after its family and variant. */
struct key_type key_type_of(const struct key_family *family, unsigned variant);

/* A type that callers may ask for by name. The problem lists them. */
MUST_CHECK enum status key_type_find(struct key_type *out, const char *name,
                                     struct problem *problem);
