/*
 * Making and checking the numbers of an RSA key. Results point into the workspace's scratch: the
 * caller notes scratch.used first, and releases to that mark when done with them.
 */
#pragma once

#include "core/rsa/key.h"

/* FIPS 186-5, A.1.3. */
MUST_CHECK enum status rsa_generate(struct workspace *workspace, struct rsa_parts *parts,
                                    size_t bits, uint64_t e);

/* From n, e and d, fills in the other five parts. ST_BAD_KEY if they are not a two-prime key. */
MUST_CHECK enum status rsa_recover_parts(struct workspace *workspace, struct rsa_parts *parts);

/* For keys from outside. On ST_BAD_KEY, *why is a phrase such as "n is not p times q". */
MUST_CHECK enum status rsa_check_parts(struct workspace *workspace, const struct rsa_parts *parts,
                                       const char **why);
