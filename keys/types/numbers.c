#include "keys/types/numbers.h"

static bool merge(struct bytes *known, struct bytes stated)
{
    if (known->len == 0)
        *known = stated;
    return bytes_equal(*known, stated);
}

static bool merge_value(struct key_numbers *numbers, struct bytes stated)
{
    return merge(&numbers->public_value, stated) ||
           (numbers->family->same_public != NULL &&
            numbers->family->same_public(numbers->public_value, stated));
}

enum status key_numbers_add_public(struct key_numbers *numbers,
                                   const struct key_numbers *public_key, struct problem *problem)
{
    if (numbers->family != public_key->family || numbers->variant != public_key->variant ||
        !merge(&numbers->rsa.n, public_key->rsa.n) || !merge(&numbers->rsa.e, public_key->rsa.e) ||
        !merge_value(numbers, public_key->public_value))
        return FAIL(problem, ST_BAD_KEY, "the public key does not belong to the private key");
    return ST_OK;
}

enum status key_numbers_draw_seed(struct key_numbers *numbers, size_t size,
                                  struct workspace *workspace, struct problem *problem)
{
    uint8_t *seed = scratch_take(&workspace->scratch, size);
    enum status st;

    if (seed == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((st = rng_fill(&workspace->rng, seed, size)) != ST_OK)
        return FAIL(problem, st, "the system gave no random bytes for the key");
    numbers->private_value = bytes_of(seed, size);
    return ST_OK;
}
