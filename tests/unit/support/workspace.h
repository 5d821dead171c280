/* What a test needs in order to call the core. */
#pragma once

#include "core/backend.h"
#include "tests/unit/support/rng.h"

/* With SCRATCH_SIZE bytes of scratch and a seeded generator, which the test may replace. */
struct workspace *workspace_new(const struct backend *backend, uint64_t seed);

/* Fails the test unless all of the scratch was given back and wiped. */
void workspace_free(struct workspace *workspace);
