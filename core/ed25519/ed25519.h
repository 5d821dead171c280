/* Pure Ed25519 (RFC 8032), from libsodium. A job's input is the whole message. */
#pragma once

#include "core/job.h"

#define ED25519_SEED_SIZE 32
#define ED25519_PUBLIC_SIZE 32
#define ED25519_SIGNATURE_SIZE 64

struct ed25519_public_key {
    uint8_t point[ED25519_PUBLIC_SIZE];
};

struct ed25519_private_key {
    uint8_t seed_and_point[ED25519_SEED_SIZE + ED25519_PUBLIC_SIZE];
};

/* ST_BAD_KEY unless the point is canonical and of the prime order. */
MUST_CHECK enum status ed25519_public_key_init(struct ed25519_public_key *key,
                                               const uint8_t point[static ED25519_PUBLIC_SIZE]);

/* The public half always comes from the seed: signing with a wrong one gives the key away. */
MUST_CHECK enum status ed25519_derive(struct ed25519_private_key *private_key,
                                      struct ed25519_public_key *public_key,
                                      const uint8_t seed[static ED25519_SEED_SIZE]);

sig_function ed25519_sign;
sig_function ed25519_verify;
