/*
 * Addition follows Renes, Costello and Batina, "Complete addition formulas for prime order elliptic
 * curves" (Eurocrypt 2016), section 3.
 */
#include "core/ec/point.h"

/* Of two points: xx = x1 x2, xy = x1 y2 + x2 y1, and so on. */
struct products {
    struct ec_number xx, yy, zz, xy, yz, xz;
};

void point_set_infinity(const struct ec_group *group, struct ec_point *out)
{
    *out = (struct ec_point){ .y = group->p.one };
}

void point_from_plain(const struct ec_group *group, struct ec_point *out,
                      const struct ec_affine *plain)
{
    field_enter(&group->p, &out->x, &plain->x);
    field_enter(&group->p, &out->y, &plain->y);
    out->z = group->p.one;
}

void point_to_plain(const struct ec_group *group, struct ec_affine *point,
                    const struct ec_number *z_inverse)
{
    struct ec_number plain;

    field_leave(&group->p, &plain, z_inverse);
    field_mul(&group->p, &point->x, &point->x, &plain);
    field_mul(&group->p, &point->y, &point->y, &plain);
}

/*
 * With u = 3 b zz + a xz, v = 3 xx + a zz and w = 3 b xz + a xx - a^2 zz, the sum is
 * x = xy (yy - u) - yz w, y = (yy + u) (yy - u) + v w, z = yz (yy + u) + xy v.
 */
static void combine(const struct ec_group *group, struct ec_point *out, const struct products *of)
{
    const struct ec_field *p = &group->p;
    struct ec_number u, v, w, plus, minus, term;

    field_mul(p, &u, &group->b, &of->zz);
    field_mul(p, &w, &group->b, &of->xz);
    if (group->curve->a == 0) {
        field_triple(p, &v, &of->xx);
    } else {
        field_sub(p, &u, &u, &of->xz);
        field_sub(p, &v, &of->xx, &of->zz);
        field_triple(p, &v, &v);
        field_triple(p, &term, &of->zz);
        field_sub(p, &w, &w, &of->xx);
        field_sub(p, &w, &w, &term);
    }
    field_triple(p, &u, &u);
    field_triple(p, &w, &w);
    field_add(p, &plus, &of->yy, &u);
    field_sub(p, &minus, &of->yy, &u);

    field_mul(p, &out->x, &of->xy, &minus);
    field_mul(p, &term, &of->yz, &w);
    field_sub(p, &out->x, &out->x, &term);
    field_mul(p, &out->y, &plus, &minus);
    field_mul(p, &term, &v, &w);
    field_add(p, &out->y, &out->y, &term);
    field_mul(p, &out->z, &of->yz, &plus);
    field_mul(p, &term, &of->xy, &v);
    field_add(p, &out->z, &out->z, &term);
}

/* (s1 + t1) (s2 + t2), from which a cross term comes with one product instead of two. */
static void multiply_sums(const struct ec_field *p, struct ec_number *out,
                          const struct ec_number *s1, const struct ec_number *t1,
                          const struct ec_number *s2, const struct ec_number *t2)
{
    struct ec_number sum;

    field_add(p, &sum, s1, t1);
    field_add(p, out, s2, t2);
    field_mul(p, out, out, &sum);
}

static void subtract_both(const struct ec_field *p, struct ec_number *from,
                          const struct ec_number *a, const struct ec_number *b)
{
    field_sub(p, from, from, a);
    field_sub(p, from, from, b);
}

void point_add(const struct ec_group *group, struct ec_point *out, const struct ec_point *a,
               const struct ec_point *b)
{
    const struct ec_field *p = &group->p;
    struct products of;

    field_mul(p, &of.xx, &a->x, &b->x);
    field_mul(p, &of.yy, &a->y, &b->y);
    field_mul(p, &of.zz, &a->z, &b->z);
    multiply_sums(p, &of.xy, &a->x, &a->y, &b->x, &b->y);
    multiply_sums(p, &of.yz, &a->y, &a->z, &b->y, &b->z);
    multiply_sums(p, &of.xz, &a->x, &a->z, &b->x, &b->z);
    subtract_both(p, &of.xy, &of.xx, &of.yy);
    subtract_both(p, &of.yz, &of.yy, &of.zz);
    subtract_both(p, &of.xz, &of.xx, &of.zz);
    combine(group, out, &of);
}

void point_add_affine(const struct ec_group *group, struct ec_point *out, const struct ec_point *a,
                      const struct ec_affine *b)
{
    const struct ec_field *p = &group->p;
    struct products of;

    of.zz = a->z;
    field_mul(p, &of.xx, &a->x, &b->x);
    field_mul(p, &of.yy, &a->y, &b->y);
    multiply_sums(p, &of.xy, &a->x, &a->y, &b->x, &b->y);
    field_mul(p, &of.yz, &a->z, &b->y);
    field_mul(p, &of.xz, &a->z, &b->x);
    subtract_both(p, &of.xy, &of.xx, &of.yy);
    field_add(p, &of.yz, &of.yz, &a->y);
    field_add(p, &of.xz, &of.xz, &a->x);
    combine(group, out, &of);
}

/* For the point (x / z^2, y / z^3). No point has order 2, so there is no exception. */
static void double_jacobian(const struct ec_group *group, struct ec_point *point)
{
    const struct ec_field *p = &group->p;
    struct ec_number slope, twice_yy, s, term;

    if (group->curve->a == 0) {
        field_sqr(p, &slope, &point->x);
    } else {
        field_sqr(p, &term, &point->z);
        field_add(p, &slope, &point->x, &term);
        field_sub(p, &term, &point->x, &term);
        field_mul(p, &slope, &slope, &term);
    }
    field_add(p, &term, &point->y, &point->y);
    field_mul(p, &point->z, &point->z, &term);
    field_mul(p, &twice_yy, &point->y, &term);
    field_triple(p, &slope, &slope); /* 3 x^2 + a z^4 */
    field_mul(p, &s, &point->x, &twice_yy);
    field_sqr(p, &point->x, &slope);
    field_add(p, &s, &s, &s); /* 4 x y^2 */
    field_sqr(p, &term, &twice_yy);
    subtract_both(p, &point->x, &s, &s);
    field_sub(p, &s, &s, &point->x);
    field_mul(p, &point->y, &slope, &s);
    subtract_both(p, &point->y, &term, &term);
}

void point_double_public(const struct ec_group *group, struct ec_point *point, unsigned times)
{
    const struct ec_field *p = &group->p;
    struct ec_number zz;

    if (field_is_zero(p, &point->z))
        return;
    field_sqr(p, &zz, &point->z);
    field_mul(p, &point->x, &point->x, &point->z);
    field_mul(p, &point->y, &point->y, &zz);
    for (unsigned i = 0; i < times; i++)
        double_jacobian(group, point);
    field_sqr(p, &zz, &point->z);
    field_mul(p, &point->x, &point->x, &point->z);
    field_mul(p, &point->z, &point->z, &zz);
}
