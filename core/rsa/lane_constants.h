/*
 * A key's constants in the form that the vector back end reads. Portable code, run once at load.
 * A count is in 64-bit words, and is 0 when the back end does not take such a key.
 */
#pragma once

#include "core/rsa/key.h"

/* An upper bound from the bits of n alone, so that a key's size is known before its init. */
size_t rsa_lane_public_words(size_t bits);
size_t rsa_lane_private_words(size_t bits);

/* Given a key that is otherwise complete, fills `words` and sets lane_constants, or leaves NULL. */
MUST_CHECK enum status rsa_lane_public_init(struct rsa_public_key *key, uint64_t *words,
                                            struct scratch *scratch);
MUST_CHECK enum status rsa_lane_private_init(struct rsa_private_key *key, uint64_t *words,
                                             struct scratch *scratch);
