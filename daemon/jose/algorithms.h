/* The signature algorithms of JOSE. A key and its policy decide which are acceptable. */
#pragma once

#include "keys/ring/key.h"

struct jose_algorithm {
    const char *name;
    const char *key_type; /* the whole of a type's name, or its start if that ends in a dash */
    struct sig_choices choices;
};

/* The key's algorithm of this name, or its default if `name` is NULL. The problem lists them. */
const struct jose_algorithm *jose_algorithm_for(const struct key *key, const char *name,
                                                struct problem *problem);

/* The key's one algorithm, or NULL if it has several or none. */
const struct jose_algorithm *jose_sole_algorithm(const struct key *key);
