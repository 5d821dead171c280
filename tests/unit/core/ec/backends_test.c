/* Every other back end against the portable one, bit for bit. */
#include "core/ec/backend.h"

#include <criterion/criterion.h>

#include "core/job.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

typedef void check_function(struct workspace *workspace, const struct ec_group *group);

static void on_each_curve(check_function *check)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 1);

        for (size_t i = 0; i < EC_CURVE_COUNT && backend != &backend_gmp; i++)
            check(workspace, ec_group_prepare(&ec_curves[i]));
        workspace_free(workspace);
    }
}

/* Runs of equal bits, short or long, which make zero digits, the largest ones and long carries. */
static struct ec_number draw_scalar(const struct rng *rng, const struct ec_group *group)
{
    size_t longest = (size_t)2 << random_below(rng, 8);
    mp_limb_t bit = random_below(rng, 2);
    struct ec_number scalar = { 0 };
    uint8_t runs[8 * EC_SIZE_MAX];

    random_fill(rng, runs, sizeof runs);
    for (size_t at = 0; at < group->curve->bits; at++) {
        scalar.limb[at / LIMB_BITS] |= bit << at % LIMB_BITS;
        bit ^= runs[at] % longest == 0;
    }
    field_reduce(&group->n, &scalar);
    scalar.limb[0] |= field_is_zero(&group->n, &scalar) & 1;
    field_negate_if(&group->n, ct_mask_of_bit(random_below(rng, 2)), &scalar);
    return scalar;
}

static void multiply_portably(struct workspace *workspace, const struct ec_group *group,
                              struct ec_base_op ops[], size_t count)
{
    cr_assert_eq(ec_backend_gmp.base_multiply(workspace, group, ops, count), ST_OK);
}

static void expect_same_points(struct workspace *workspace, const struct ec_group *group,
                               const struct ec_base_op expected[], size_t count)
{
    struct ec_base_op ops[JOBS_MAX] = { 0 };
    size_t wrong = 0;

    for (size_t i = 0; i < count; i++)
        ops[i].scalar = expected[i].scalar;
    cr_assert_eq(workspace->backend->ec->base_multiply(workspace, group, ops, count), ST_OK);
    for (size_t i = 0; i < count; i++)
        wrong += !field_equal(&group->p, &ops[i].point.x, &expected[i].point.x) ||
                 !field_equal(&group->p, &ops[i].point.y, &expected[i].point.y);
    cr_expect_eq(wrong, 0, "%s, a batch of %zu", group->curve->name, count);
}

static void check_every_fill(struct workspace *workspace, const struct ec_group *group)
{
    struct ec_base_op expected[JOBS_MAX];

    for (size_t i = 0; i < JOBS_MAX; i++)
        expected[i].scalar = draw_scalar(&workspace->rng, group);
    multiply_portably(workspace, group, expected, JOBS_MAX);
    for (size_t count = 1; count <= JOBS_MAX; count++)
        expect_same_points(workspace, group, expected + JOBS_MAX - count, count);
}

Test(ec_backends, multiples_agree_at_every_fill)
{
    on_each_curve(check_every_fill);
}

/* 1 to 64, their negatives, and each of them in every six bits: which reads the whole table. */
static void check_edges(struct workspace *workspace, const struct ec_group *group)
{
    struct ec_base_op expected[3][JOBS_MAX] = { 0 };

    for (size_t i = 0; i < JOBS_MAX; i++) {
        struct ec_number small = { { i + 1 } };
        struct ec_number *repeated = &expected[2][i].scalar;

        expected[0][i].scalar = expected[1][i].scalar = small;
        field_negate_if(&group->n, ct_mask_of_bit(1), &expected[1][i].scalar);
        for (size_t at = 0; at < group->curve->bits; at++) {
            field_add(&group->n, repeated, repeated, repeated);
            if ((group->curve->bits - 1 - at) % 6 == 0)
                field_add(&group->n, repeated, repeated, &small);
        }
    }
    for (size_t kind = 0; kind < COUNT_OF(expected); kind++) {
        multiply_portably(workspace, group, expected[kind], JOBS_MAX);
        expect_same_points(workspace, group, expected[kind], JOBS_MAX);
        for (size_t i = 0; i < JOBS_MAX; i++)
            expect_same_points(workspace, group, &expected[kind][i], 1);
    }
}

Test(ec_backends, multiples_agree_at_the_edges)
{
    on_each_curve(check_edges);
}

/*
 * With Q = d G the sum is (u1 + u2 d) G. The kinds: 0, plain; 1, u1 = 0; 2, the last addition is a
 * doubling; 3, it gives infinity; 4, only the second x is right; 5, neither is. Returns the
 * verdict.
 */
static bool make_sum(struct workspace *workspace, const struct ec_group *group,
                     struct ec_verify_op *op, struct ec_base_op *key, size_t kind)
{
    const struct ec_field *n = &group->n;
    struct ec_base_op sum = { 0 };

    key->scalar = draw_scalar(&workspace->rng, group);
    multiply_portably(workspace, group, key, 1);
    *op = (struct ec_verify_op){ .u2 = draw_scalar(&workspace->rng, group), .q = &key->point };
    field_enter(n, &sum.scalar, &key->scalar);
    field_mul(n, &sum.scalar, &sum.scalar, &op->u2);
    if (kind != 1)
        op->u1 = kind == 2 || kind == 3 ? sum.scalar : draw_scalar(&workspace->rng, group);
    field_negate_if(n, ct_mask_of_bit(kind == 3), &op->u1);
    field_add(n, &sum.scalar, &sum.scalar, &op->u1);
    if (field_is_zero(n, &sum.scalar))
        return false;
    multiply_portably(workspace, group, &sum, 1);
    op->x[0] = op->x[1] = sum.point.x;
    if (kind >= 4)
        field_add(&group->p, &op->x[0], &op->x[0], &(struct ec_number){ { 1 } });
    if (kind == 5)
        op->x[1] = op->x[0];
    return kind != 5;
}

static void check_sums(struct workspace *workspace, const struct ec_group *group)
{
    static const size_t counts[] = { 1, 2, 3, 4, 5, 6, 7, 8, 9, 18, 27, JOBS_MAX };
    struct ec_verify_op ops[JOBS_MAX];
    struct ec_base_op keys[JOBS_MAX];
    bool expected[JOBS_MAX];

    for (size_t i = 0; i < JOBS_MAX; i++)
        expected[i] = make_sum(workspace, group, &ops[i], &keys[i], i % 7 % 6);
    for (const size_t *count = counts; count < counts + COUNT_OF(counts); count++) {
        size_t first = JOBS_MAX - *count;

        for (size_t i = first; i < JOBS_MAX; i++)
            ops[i].matches = !expected[i];
        cr_assert_eq(workspace->backend->ec->verify(workspace, group, ops + first, *count), ST_OK);
        for (size_t i = first; i < JOBS_MAX; i++)
            cr_expect_eq(ops[i].matches, expected[i], "%s, sum %zu in a batch of %zu",
                         group->curve->name, i, *count);
    }
}

Test(ec_backends, sums_are_judged_rightly_in_every_lane)
{
    on_each_curve(check_sums);
}
