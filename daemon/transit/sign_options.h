/* The options of sign and verify, which hold for a whole request. */
#pragma once

#include "daemon/json/members.h"
#include "keys/types/type.h"

struct transit_options {
    const struct hash *hash;
    bool prehashed;
    bool jws;
    const char *signature_algorithm; /* points into the body; only RSA keys judge it */
    int salt_length;                 /* a count, SALT_HASH, or SALT_ANY for "auto" */
    int64_t key_version;
};

/* `path_hash` is the hash that the URL names, or NULL. */
MUST_CHECK enum status transit_options_read(struct transit_options *out, const struct members *body,
                                            const char *path_hash, enum purpose purpose);

/* What they mean for this type of key and an input of this length. Transit ignores the rest. */
MUST_CHECK enum status transit_options_choose(struct sig_choices *out,
                                              const struct transit_options *options,
                                              const struct key_type *type, enum purpose purpose,
                                              size_t input_len, struct problem *problem);
