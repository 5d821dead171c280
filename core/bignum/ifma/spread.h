/*
 * Montgomery arithmetic for a caller with too little work to fill eight lanes. A value holds one
 * number or two ("ways"), each with its own odd modulus n, spread across a few vectors in radix
 * 2^52: limb i of way w is element i * ways + w, and elements past the last limb are zero.
 *
 * R is as in montgomery.h. Limbs are carried, results are below 2n unless a function says
 * otherwise, and `out` may be an operand. All of it is constant time.
 */
#pragma once

#include "core/base/status.h"
#include "core/bignum/ifma/lanes.h"
#include "core/bignum/modulus.h"

#define SPREAD_WAYS_MAX 2
#define SPREAD_VECTORS_MAX 10

struct spread_modulus {
    lanes inverse; /* -1 / n mod 2^52 for each element's way; higher bits are ignored */
    size_t ways, limbs, vectors;
    const struct modulus *of_way[SPREAD_WAYS_MAX];
    lanes *value;
    const struct spread_kernel *kernel;
};

/*
 * For equally long moduli that come to 2048, 3072 or 4096 bits together. Takes scratch, which the
 * caller releases, and returns false if there is none.
 */
MUST_CHECK bool spread_open(struct spread_modulus *n, const struct modulus *const moduli[],
                            size_t ways, struct scratch *scratch);

/* A value that is zero, or NULL. */
static inline lanes *spread_take(const struct spread_modulus *n, struct scratch *scratch)
{
    return lanes_take(scratch, n->vectors);
}

/* Sets one way to digit `place`, in base R, of a number of `size` words. */
void spread_load(const struct spread_modulus *n, lanes *out, size_t way, const mp_limb_t *words,
                 mp_size_t size, size_t place);

/* Takes one way from below 2n to below n, in as many words as n has. */
void spread_store(const struct spread_modulus *n, mp_limb_t *words, const lanes *a, size_t way);

/* out = a * b / R mod n, for a * b < nR: operands below 4n will do, or one below R and one below n.
 */
void spread_multiply(const struct spread_modulus *n, lanes *out, const lanes *a, const lanes *b);

/* out = a / R mod n. `out` must not be `a`. */
void spread_reduce(const struct spread_modulus *n, lanes *out, const lanes *a);

/* out = a + b, which must be below R, and is not reduced. */
void spread_add(const struct spread_modulus *n, lanes *out, const lanes *a, const lanes *b);

/* out = table[index[w]] in each way w. Reads all `entries` values, which follow one another. */
void spread_look_up(const struct spread_modulus *n, lanes *out, const lanes *table, size_t entries,
                    const uint64_t index[]);
