/* JWK Sets (RFC 7517, section 5). */
#pragma once

#include <pthread.h>

#include "core/base/buffer.h"
#include "keys/ring/ring.h"

/* The versions that may verify, those that do not sign yet included. Gives the cache lifetime. */
uint32_t key_set_of_key(struct buffer *out, const struct key *key);

/* The set of all published keys. Anyone may ask for it, so it is built once for each change. */
struct published_set {
    pthread_mutex_t mutex;
    uint64_t generation; /* of the ring; 0 before the first build */
    struct buffer text;
    uint32_t lifetime;
};

uint32_t key_set_published(struct buffer *out, struct published_set *set, struct keyring *ring);
