/*
 * Making and checking the numbers of an RSA key. Results point into the workspace's scratch: the
 * caller notes scratch.used first, and releases to that mark when done with them. A call
 * that fails leaves the parts and the scratch as they were.
 */
#pragma once

#include "core/rsa/key.h"

#define RSA_GENERATE_BITS_MIN 512 /* what the method needs, not a policy */

struct prime_tally;

/*
 * FIPS 186-5, A.1.3, with p > q and d modulo lcm(p - 1, q - 1). ST_KEY_SIZE if `bits` is out of
 * range, ST_BAD_REQUEST unless e is odd and at least 3, ST_FAULT if the generator seems stuck.
 */
MUST_CHECK enum status rsa_generate(struct workspace *workspace, struct rsa_parts *parts,
                                    size_t bits, uint64_t e);

/* The same, adding what became of the candidates to a tally (core/bignum/prime.h). */
MUST_CHECK enum status rsa_generate_tallied(struct workspace *workspace, struct rsa_parts *parts,
                                            struct prime_tally *tally, size_t bits, uint64_t e);

/*
 * From n, e and d, fills in the other five parts, with p > q. ST_BAD_KEY if they are not a
 * two-prime key. The result has passed rsa_check_parts.
 */
MUST_CHECK enum status rsa_recover_parts(struct workspace *workspace, struct rsa_parts *parts);

/* For keys from outside. On ST_BAD_KEY, *why is a phrase such as "n is not p times q". */
MUST_CHECK enum status rsa_check_parts(struct workspace *workspace, const struct rsa_parts *parts,
                                       const char **why);
