/* The arithmetic back ends, and what a thread needs in order to call the core. */
#pragma once

#include "core/base/rng.h"
#include "core/base/scratch.h"

struct ec_backend;
struct mldsa_backend;
struct rsa_backend;

struct backend {
    const char *name;
    bool (*usable)(void); /* on this processor */
    const struct rsa_backend *rsa;
    const struct ec_backend *ec;
    const struct mldsa_backend *mldsa;
};

extern const struct backend backend_gmp; /* portable: the reference, and the fallback */

/* Every back end that has a name, usable here or not, fastest first. Ends with NULL. */
extern const struct backend *const backends[];

const struct backend *backend_find(const char *name); /* or NULL */
const struct backend *backend_fastest(void);

/* One for each thread. The core returns the scratch wiped, unless a function says otherwise. */
struct workspace {
    const struct backend *backend;
    struct rng rng;
    struct scratch scratch;
};
