/* The hashing steps of a walk. */
#pragma once

#include "daemon/explain/walk.h"

/* Sets walk->digest, under the settled hash. */
MUST_CHECK enum status walk_hashing(struct walk *walk);
