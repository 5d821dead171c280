/* A private key that arrives encrypted to one of ours: see core/wrap/unwrap.h. */
#pragma once

#include "keys/formats/import.h"

#define WRAPPED_KEY_MAX ((size_t)8 << 10)

/*
 * key_import for PKCS#8 DER that is wrapped to the RSA key `recipient`, with OAEP over `hash`.
 * Every ciphertext that does not open has the same problem.
 */
MUST_CHECK enum status key_import_wrapped(struct imported_key *out, struct bytes ciphertext,
                                          const struct key_material *recipient,
                                          const struct hash *hash, struct workspace *workspace,
                                          struct problem *problem);
