/* The key steps of an RSA walk. */
#pragma once

#include "daemon/explain/walk.h"

#define WALK_PRIME_BITS_MAX 2048
#define WALK_EXPONENT_BITS_MAX 256

struct rsa_example {
    mpz_t p, q, e; /* the caller's; p and q are 0 if they are to be drawn */
    size_t bits;   /* of the n to draw them for */
    mpz_t n, d;
};

void rsa_example_init(struct rsa_example *key);
void rsa_example_clear(struct rsa_example *key);

/* Completes the key, and gives the walk its public half. */
MUST_CHECK enum status walk_rsa_key(struct walk *walk, struct rsa_example *key);
