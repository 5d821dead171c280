/* Apart from the test, which must be able to start on a processor without IFMA. */
#pragma once

#include "tests/unit/support/rng.h"

/* Each counts the results that are wrong or outside their stated bounds. */
size_t wrong_elements_p256(const struct rng *rng);
size_t wrong_elements_p384(const struct rng *rng);
size_t wrong_elements_p521(const struct rng *rng);
size_t wrong_elements_secp256k1(const struct rng *rng);
