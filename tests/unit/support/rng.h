/* Generators for tests. Each keeps its state in a struct that the test owns. */
#pragma once

#include "core/base/rng.h"

/* The same seed gives the same bytes on every machine. */
struct seeded_rng {
    uint64_t seed;
    uint64_t calls;
};

struct rng rng_seeded(struct seeded_rng *state);

/* Hands out `script` first, then what `then` gives. */
struct scripted_rng {
    struct bytes script;
    struct rng then;
};

struct rng rng_scripted(struct scripted_rng *state);

/* Always gives ST_SYSTEM. To fail later, put it after a script. */
extern const struct rng rng_failing;

/* For making test data. These fail the test if the generator does. */
void random_fill(const struct rng *rng, void *out, size_t len);
size_t random_below(const struct rng *rng, size_t bound);
