#include "core/ec/raw.h"

#include <sodium.h>

#include "core/ec/backend.h"

/* Whether s k = e + r d, each side over R, from products that signing did not make. */
static mp_limb_t solves_equation(const struct ec_field *n, const struct ecdsa_op *op)
{
    struct ec_number sides[3];
    mp_limb_t equal;

    field_mul(n, &sides[0], &op->s, &op->k);
    field_mul(n, &sides[1], &op->r, &op->private_key->d);
    field_leave(n, &sides[2], &op->e);
    field_add(n, &sides[1], &sides[1], &sides[2]);
    equal = field_equal(n, &sides[0], &sides[1]);
    sodium_memzero(sides, sizeof sides);
    return equal;
}

/* s = (e + r d) / k, from 1 / k in Montgomery form. */
static void finish_signature(const struct ec_group *group, struct ecdsa_op *op,
                             const struct ec_affine *point, const struct ec_number *k_inverse)
{
    const struct ec_field *n = &group->n;
    mp_limb_t sound;

    op->r = point->x;
    field_reduce(n, &op->r); /* p < 2 n */
    field_enter(n, &op->s, &op->r);
    field_mul(n, &op->s, &op->s, &op->private_key->d);
    field_add(n, &op->s, &op->s, &op->e);
    field_mul(n, &op->s, &op->s, k_inverse);

    /* Chance gives a zero r or s once in n signatures, so that too counts as a fault. */
    sound = ec_is_on_curve(group, point) & solves_equation(n, op) & ~field_is_zero(n, &op->r) &
            ~field_is_zero(n, &op->s);
    op->status = mask_reveal(sound) ? ST_OK : ST_FAULT; /* the caller sees a failure anyway */
    if (op->status == ST_OK) {
        CT_PUBLIC(&op->r, sizeof op->r); /* the signature */
        CT_PUBLIC(&op->s, sizeof op->s); /* likewise */
    }
}

static enum status sign(struct workspace *workspace, const struct ec_group *group,
                        struct ecdsa_op ops[], size_t count)
{
    struct ec_base_op *points = scratch_take(&workspace->scratch, count * sizeof *points);
    struct ec_number *nonces = scratch_take(&workspace->scratch, count * sizeof *nonces);
    struct ec_number *inverses = scratch_take(&workspace->scratch, count * sizeof *inverses);
    enum status st;

    if (points == NULL || nonces == NULL || inverses == NULL)
        return ST_NO_MEMORY;
    for (size_t i = 0; i < count; i++) {
        points[i].scalar = ops[i].k;
        field_enter(&group->n, &nonces[i], &ops[i].k);
    }
    if ((st = workspace->backend->ec->base_multiply(workspace, group, points, count)) != ST_OK)
        return st;
    field_invert_all(&group->n, inverses, nonces, count);
    for (size_t i = 0; i < count; i++)
        finish_signature(group, &ops[i], &points[i].point, &inverses[i]);
    return ST_OK;
}

/* The x that are r modulo n: r itself, and r + n if that is below p. */
static void list_candidates(const struct ec_group *group, struct ec_number x[static 2],
                            const struct ec_number *r)
{
    x[0] = *r;
    if (mpn_add_n(x[1].limb, r->limb, group->n.modulus.limb, group->n.size) != 0 ||
        !field_is_unit(&group->p, &x[1]))
        x[1] = *r;
}

static enum status verify(struct workspace *workspace, const struct ec_group *group,
                          struct ecdsa_op ops[], size_t count)
{
    struct ec_verify_op *sums = scratch_take(&workspace->scratch, count * sizeof *sums);
    struct ec_number *s = scratch_take(&workspace->scratch, count * sizeof *s);
    struct ec_number *inverses = scratch_take(&workspace->scratch, count * sizeof *inverses);
    enum status st;

    if (sums == NULL || s == NULL || inverses == NULL)
        return ST_NO_MEMORY;
    for (size_t i = 0; i < count; i++)
        field_enter(&group->n, &s[i], &ops[i].s);
    field_invert_all(&group->n, inverses, s, count);
    for (size_t i = 0; i < count; i++) {
        field_mul(&group->n, &sums[i].u1, &ops[i].e, &inverses[i]);
        field_mul(&group->n, &sums[i].u2, &ops[i].r, &inverses[i]);
        sums[i].q = &ops[i].public_key->point;
        list_candidates(group, sums[i].x, &ops[i].r);
    }
    if ((st = workspace->backend->ec->verify(workspace, group, sums, count)) != ST_OK)
        return st;
    for (size_t i = 0; i < count; i++)
        ops[i].status = sums[i].matches ? ST_OK : ST_INVALID_SIGNATURE;
    return ST_OK;
}

enum status ecdsa_sign_raw(struct workspace *workspace, const struct ec_group *group,
                           struct ecdsa_op ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    enum status st = sign(workspace, group, ops, count);

    scratch_release(&workspace->scratch, mark);
    return st;
}

enum status ecdsa_verify_raw(struct workspace *workspace, const struct ec_group *group,
                             struct ecdsa_op ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    enum status st = verify(workspace, group, ops, count);

    scratch_release(&workspace->scratch, mark);
    return st;
}
