/* A key as bare numbers: where file formats and key families meet. */
#pragma once

#include "core/rsa/key.h"
#include "keys/types/type.h"

/*
 * A reader fills in what its file holds and leaves the rest empty; the family checks and completes
 * it. The bytes belong to the file or to the scratch.
 */
struct key_numbers {
    const struct key_family *family;
    unsigned variant; /* as in struct key_type */
    bool has_private;

    struct rsa_parts rsa;
    bool pss_only;               /* the file calls it an RSA-PSS key; it is kept as a plain one */
    struct bytes pss_parameters; /* its RSASSA-PSS-params, if it has any */

    /* Every other family: an encoded point or public key, and a scalar or seed. */
    struct bytes public_value;
    struct bytes private_value;
    struct bytes
        expanded_value; /* what the file says that the seed gives; data is NULL if nothing */
};

/* Adds a public key that came beside the private one. ST_BAD_KEY if the two disagree. */
MUST_CHECK enum status key_numbers_add_public(struct key_numbers *numbers,
                                              const struct key_numbers *public_key,
                                              struct problem *problem);

/* Makes the private value `size` random bytes, in the scratch. */
MUST_CHECK enum status key_numbers_draw_seed(struct key_numbers *numbers, size_t size,
                                             struct workspace *workspace, struct problem *problem);

/* Says which structure breaks its encoding, and yields ST_MALFORMED. */
#define FAIL_DAMAGED(problem, structure)                                                           \
    FAIL(problem, ST_MALFORMED, "the key file is damaged: its %s is not well formed", structure)
