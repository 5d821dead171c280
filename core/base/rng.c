#include "core/base/rng.h"

#include <sodium.h>

/* libsodium aborts if the kernel gives no randomness. Long runs are a ChaCha20 stream: faster. */
static enum status fill_from_system(void *state, uint8_t *out, size_t len)
{
    uint8_t seed[randombytes_SEEDBYTES];

    (void)state;
    if (len <= sizeof seed) {
        randombytes_buf(out, len);
        return ST_OK;
    }
    randombytes_buf(seed, sizeof seed);
    randombytes_buf_deterministic(out, len, seed);
    sodium_memzero(seed, sizeof seed);
    return ST_OK;
}

const struct rng rng_system = { .fill = fill_from_system };
