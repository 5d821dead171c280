/*
 * The portable back end. Scalars are cut into signed digits of five bits. The generator has a table
 * with a row for each digit's place, so that its multiples need no doubling.
 */
#include "core/ec/backend.h"
#include "core/ec/point.h"

#define WINDOW 5
#define ROW_POINTS (1U << (WINDOW - 1))

/* One more bit than the scalar has, so that the top digit is never negative. */
#define DIGITS(bits) ((size_t)(bits) / WINDOW + 1)
#define TABLE_LIMBS_MAX (DIGITS(521) * ROW_POINTS * 2 * EC_LIMBS_MAX)

/* Entry j of row i is (j + 1) 2^(5 i) G: x, then y. A small curve touches only its first pages. */
static mp_limb_t tables[EC_CURVE_COUNT][TABLE_LIMBS_MAX];

static mp_limb_t *table_entry(const struct ec_group *group, size_t row, size_t index)
{
    return tables[group->curve->variant - 1] +
           (row * ROW_POINTS + index) * 2 * (size_t)group->p.size;
}

struct digit {
    mp_limb_t magnitude; /* 0 to ROW_POINTS */
    mp_limb_t negative;  /* a mask */
};

/* Booth's recoding: a window whose top bit is set borrows 2^5 from the next. */
static struct digit digit_at(const struct ec_group *group, const struct ec_number *scalar,
                             size_t place)
{
    size_t first = place * WINDOW;
    mp_limb_t value = 0;
    mp_limb_t negative;

    for (size_t i = 0; i < WINDOW && first + i < group->curve->bits; i++)
        value |= limbs_bit(scalar->limb, first + i) << i;
    negative = ct_mask_of_bit(value >> (WINDOW - 1));
    if (place > 0)
        value += limbs_bit(scalar->limb, first - 1);
    return (struct digit){ ct_select(negative, (1U << WINDOW) - value, value), negative };
}

static void fill_multiples(const struct ec_group *group, struct ec_point row[static ROW_POINTS])
{
    for (size_t i = 1; i < ROW_POINTS; i++)
        point_add(group, &row[i], &row[i - 1], &row[0]);
}

static void store_row(const struct ec_group *group, size_t place,
                      const struct ec_point row[static ROW_POINTS])
{
    const struct ec_field *p = &group->p;
    struct ec_number z[ROW_POINTS];
    struct ec_number inverses[ROW_POINTS];
    struct ec_affine point;

    for (size_t i = 0; i < ROW_POINTS; i++)
        z[i] = row[i].z;
    field_invert_all(p, inverses, z, ROW_POINTS);
    for (size_t i = 0; i < ROW_POINTS; i++) {
        field_mul(p, &point.x, &row[i].x, &inverses[i]);
        field_mul(p, &point.y, &row[i].y, &inverses[i]);
        mpn_copyi(table_entry(group, place, i), point.x.limb, p->size);
        mpn_copyi(table_entry(group, place, i) + p->size, point.y.limb, p->size);
    }
}

static void prepare(const struct ec_group *group)
{
    struct ec_point row[ROW_POINTS] = { 0 };

    point_from_plain(group, &row[0], &group->generator);
    for (size_t place = 0; place < DIGITS(group->curve->bits); place++) {
        fill_multiples(group, row);
        store_row(group, place, row);
        point_double_public(group, &row[0], WINDOW);
    }
}

static void unpack(const struct ec_group *group, struct ec_affine *out, const mp_limb_t *entry,
                   mp_limb_t negative)
{
    mpn_copyi(out->x.limb, entry, group->p.size);
    mpn_copyi(out->y.limb, entry + group->p.size, group->p.size);
    field_negate_if(&group->p, negative, &out->y);
}

/* What a secret multiplication leaves behind, kept in the scratch so that it is wiped. */
struct base_work {
    mp_limb_t entry[2 * EC_LIMBS_MAX];
    struct ec_affine term;
    struct ec_point sum, next;
};

/* A zero digit adds the row's first point, and drops the result. */
static void multiply_secret(const struct ec_group *group, struct base_work *work,
                            const struct ec_number *scalar)
{
    mp_size_t size = group->p.size;

    point_set_infinity(group, &work->sum);
    for (size_t place = 0; place < DIGITS(group->curve->bits); place++) {
        struct digit digit = digit_at(group, scalar, place);
        mp_limb_t counts = ~ct_is_zero(digit.magnitude);

        mpn_sec_tabselect(work->entry, table_entry(group, place, 0), 2 * size, ROW_POINTS,
                          (mp_size_t)((digit.magnitude - 1) & counts));
        unpack(group, &work->term, work->entry, digit.negative);
        point_add_affine(group, &work->next, &work->sum, &work->term);
        limbs_copy_if(counts, work->sum.x.limb, work->next.x.limb, size);
        limbs_copy_if(counts, work->sum.y.limb, work->next.y.limb, size);
        limbs_copy_if(counts, work->sum.z.limb, work->next.z.limb, size);
    }
}

static enum status base_multiply(struct workspace *workspace, const struct ec_group *group,
                                 struct ec_base_op ops[], size_t count)
{
    const struct ec_field *p = &group->p;
    size_t mark = workspace->scratch.used;
    struct base_work *work = scratch_take(&workspace->scratch, sizeof *work);
    struct ec_number *z = scratch_take(&workspace->scratch, count * sizeof *z);
    struct ec_number *inverses = scratch_take(&workspace->scratch, count * sizeof *inverses);

    if (work == NULL || z == NULL || inverses == NULL) {
        scratch_release(&workspace->scratch, mark);
        return ST_NO_MEMORY;
    }
    for (size_t i = 0; i < count; i++) {
        multiply_secret(group, work, &ops[i].scalar);
        ops[i].point.x = work->sum.x;
        ops[i].point.y = work->sum.y;
        z[i] = work->sum.z;
    }
    field_invert_all(p, inverses, z, count);
    for (size_t i = 0; i < count; i++)
        point_to_plain(group, &ops[i].point, &inverses[i]);
    scratch_release(&workspace->scratch, mark);
    return ST_OK;
}

static void multiply_public(const struct ec_group *group, struct ec_point *out,
                            const struct ec_number *scalar, const struct ec_affine *point)
{
    struct ec_point row[ROW_POINTS] = { 0 };

    point_from_plain(group, &row[0], point);
    fill_multiples(group, row);
    point_set_infinity(group, out);
    for (size_t place = DIGITS(group->curve->bits); place-- > 0;) {
        struct digit digit = digit_at(group, scalar, place);
        struct ec_point term;

        point_double_public(group, out, WINDOW);
        if (digit.magnitude == 0)
            continue;
        term = row[digit.magnitude - 1];
        field_negate_if(&group->p, digit.negative, &term.y);
        point_add(group, out, out, &term);
    }
}

static void add_public_base_multiple(const struct ec_group *group, struct ec_point *sum,
                                     const struct ec_number *scalar)
{
    for (size_t place = 0; place < DIGITS(group->curve->bits); place++) {
        struct digit digit = digit_at(group, scalar, place);
        struct ec_affine term;

        if (digit.magnitude == 0)
            continue;
        unpack(group, &term, table_entry(group, place, digit.magnitude - 1), digit.negative);
        point_add_affine(group, sum, sum, &term);
    }
}

/* Multiplying the candidate by z saves dividing by it. */
static bool has_x(const struct ec_field *p, const struct ec_point *point,
                  const struct ec_number *plain_x)
{
    struct ec_number x;

    field_enter(p, &x, plain_x);
    field_mul(p, &x, &x, &point->z);
    return !field_is_zero(p, &point->z) && field_equal(p, &x, &point->x);
}

static enum status verify(struct workspace *workspace, const struct ec_group *group,
                          struct ec_verify_op ops[], size_t count)
{
    (void)workspace;
    for (struct ec_verify_op *op = ops; op < ops + count; op++) {
        struct ec_point sum;

        multiply_public(group, &sum, &op->u2, op->q);
        add_public_base_multiple(group, &sum, &op->u1);
        op->matches = has_x(&group->p, &sum, &op->x[0]) || has_x(&group->p, &sum, &op->x[1]);
    }
    return ST_OK;
}

const struct ec_backend ec_backend_gmp = {
    .prepare = prepare,
    .base_multiply = base_multiply,
    .verify = verify,
};
