/* Transit's names for hashes and key types. */
#pragma once

#include "keys/types/type.h"

/* sha1, sha2-256, sha3-256, none and so on, in lower case. Or NULL. */
const struct hash *transit_hash_find(const char *name);

MUST_CHECK enum status transit_type_find(struct key_type *out, const char *name,
                                         struct problem *problem);
const char *transit_type_name(const struct key_type *type);

/* What a version calls itself: P-256 for ecdsa-p256. */
const char *transit_version_name(const struct key_type *type);
