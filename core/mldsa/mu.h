/*
 * mu, the 64 bytes that stand for a message under one public key and context string (FIPS 204,
 * Algorithms 2 and 7). Anyone can compute it, piece by piece, and have it signed elsewhere.
 */
#pragma once

#include "core/base/status.h"
#include "core/hash/shake.h"
#include "core/mldsa/params.h"

#define MLDSA_MU_SIZE MLDSA_HASH_SIZE

/* tr, from the bare public key: the contents of subjectPublicKey, or a JWK's "pub". */
void mldsa_hash_public_key(uint8_t tr[static MLDSA_HASH_SIZE], struct bytes public_key);

/*
 * ST_BAD_REQUEST if the context is longer than MLDSA_CONTEXT_MAX. Give the message to shake_absorb,
 * then take MLDSA_MU_SIZE bytes from shake_squeeze.
 */
MUST_CHECK enum status mldsa_mu_begin(struct shake *shake, const uint8_t tr[static MLDSA_HASH_SIZE],
                                      struct bytes context);
