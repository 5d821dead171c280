#include "core/ec/key.h"

#include <sodium.h>

#include "core/ec/backend.h"

/* A sound generator's draw is out of range less than once in 2^32. */
#define DRAWS_MAX 8

enum status ec_public_key_init(struct ec_public_key *key, const struct ec_group *group,
                               struct bytes encoded)
{
    key->group = group;
    return ec_point_read(group, &key->point, encoded);
}

static bool read_scalar(const struct ec_group *group, struct ec_number *out, struct bytes scalar)
{
    mp_limb_t below = field_read(&group->n, out, scalar);

    return mask_reveal(below & ~field_is_zero(&group->n, out)); /* one out of range is never used */
}

static enum status derive_point(struct workspace *workspace, const struct ec_group *group,
                                struct ec_base_op *op, struct bytes scalar)
{
    enum status st;

    if (!read_scalar(group, &op->scalar, scalar))
        return ST_BAD_KEY;
    if ((st = workspace->backend->ec->base_multiply(workspace, group, op, 1)) != ST_OK)
        return st;
    CT_PUBLIC(&op->point, sizeof op->point); /* the public key */
    return ec_is_on_curve(group, &op->point) ? ST_OK : ST_FAULT;
}

enum status ec_derive(struct workspace *workspace, struct ec_private_key *private_key,
                      struct ec_public_key *public_key, const struct ec_group *group,
                      struct bytes scalar)
{
    size_t mark = workspace->scratch.used;
    struct ec_base_op *op = scratch_take(&workspace->scratch, sizeof *op);
    enum status st = op == NULL ? ST_NO_MEMORY : derive_point(workspace, group, op, scalar);

    if (st == ST_OK) {
        private_key->d = op->scalar;
        *public_key = (struct ec_public_key){ group, op->point };
    }
    scratch_release(&workspace->scratch, mark);
    return st;
}

enum status ec_random_scalar(const struct ec_group *group, uint8_t *scalar, const struct rng *rng)
{
    const struct ec_curve *curve = group->curve;
    struct ec_number number;

    for (int draw = 0; draw < DRAWS_MAX; draw++) {
        enum status st = rng_fill(rng, scalar, curve->size);
        bool in_range;

        if (st != ST_OK)
            return st;
        scalar[0] &= (uint8_t)(0xff >> (8 * curve->size - curve->bits));
        in_range = read_scalar(group, &number, bytes_of(scalar, curve->size));
        sodium_memzero(&number, sizeof number);
        if (in_range)
            return ST_OK;
    }
    return ST_FAULT;
}
