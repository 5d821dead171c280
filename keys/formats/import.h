/* Reading a key file, whose format is recognised from its content. */
#pragma once

#include "keys/ring/policy.h"
#include "keys/types/material.h"

#define KEY_FILE_MAX ((size_t)1 << 20)

struct imported_key {
    struct key_der der;
    struct key_restrictions restrictions;
};

/*
 * Parses, applies the size limits and checks the key's numbers. Call it on a locked thread, with
 * `file` and `password` in locked memory; the password is empty when none was given.
 * Free the result with key_der_free(&out->der).
 */
MUST_CHECK enum status key_import(struct imported_key *out, struct bytes file,
                                  struct bytes password, struct workspace *workspace,
                                  struct problem *problem);
