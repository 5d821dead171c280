/* A source of random bytes, which tests replace to give known salts or to fail. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/status.h"

struct rng {
    enum status (*fill)(void *state, uint8_t *out, size_t len);
    void *state;
};

/* The kernel's generator. It keeps no state, so a cloned virtual machine repeats nothing. */
extern const struct rng rng_system;

/* One system call each time: ask once for a whole batch. */
MUST_CHECK static inline enum status rng_fill(const struct rng *rng, void *out, size_t len)
{
    return rng->fill(rng->state, out, len);
}
