/*
 * The group law on eight points at once: the formulas of core/ec/point.c, which are complete. A
 * curve's header defines CURVE_A, which is -3 or 0. Coordinates are tight.
 */
#pragma once

#include "core/ec/ifma/element.h"
#include "core/ec/point.h"

/* (x / z, y / z). Infinity has z = 0. */
struct points {
    struct element x, y, z;
};

struct affine_points {
    struct element x, y;
};

/* Of two points: xx = x1 x2, xy = x1 y2 + x2 y1, and so on. All but xx and yy are tight. */
struct products {
    struct element xx, yy, zz, xy, yz, xz;
};

/* R and R^2 modulo p, and b in Montgomery form. */
static struct element one, r_squared, curve_b;

/* From plain numbers into Montgomery form. */
static void element_enter(struct element *out, const struct ec_number *const in[static LANE_COUNT])
{
    element_load(out, in);
    multiply_tight(out, out, &r_squared);
}

static void element_enter_all(struct element *out, const struct ec_number *number)
{
    const struct ec_number *in[LANE_COUNT];

    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        in[lane] = number;
    element_enter(out, in);
}

static void prepare_constants(const struct ec_group *group)
{
    struct ec_number b;

    r_squared = (struct element){ { lanes_all(1) } };
    for (int i = 0; i < 2 * LIMBS * LIMB52_BITS; i++)
        scale(&r_squared, 2, &r_squared);
    element_enter_all(&one, &(struct ec_number){ { 1 } });
    field_leave(&group->p, &b, &group->b);
    element_enter_all(&curve_b, &b);
}

static void points_set_infinity(struct points *out)
{
    *out = (struct points){ .y = one };
}

static void points_enter(struct points *out, const struct ec_affine *const in[static LANE_COUNT])
{
    const struct ec_number *x[LANE_COUNT];
    const struct ec_number *y[LANE_COUNT];

    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        x[lane] = &in[lane]->x;
        y[lane] = &in[lane]->y;
    }
    element_enter(&out->x, x);
    element_enter(&out->y, y);
    out->z = one;
}

/* The portable code's R differs from ours, but a factor common to x, y and z changes nothing. */
static void points_store(struct ec_affine *const xy[], struct ec_number z[], size_t count,
                         const struct points *a)
{
    struct ec_number *out[3][LANE_COUNT];

    for (size_t lane = 0; lane < count; lane++) {
        out[0][lane] = &xy[lane]->x;
        out[1][lane] = &xy[lane]->y;
        out[2][lane] = &z[lane];
    }
    element_store(out[0], count, &a->x);
    element_store(out[1], count, &a->y);
    element_store(out[2], count, &a->z);
}

static void points_copy_if(lanes mask, struct points *out, const struct points *a)
{
    element_copy_if(mask, &out->x, &a->x);
    element_copy_if(mask, &out->y, &a->y);
    element_copy_if(mask, &out->z, &a->z);
}

/* Each lane takes the point from the lane that `from` names. */
static void points_permute(struct points *out, lanes from, const struct points *a)
{
    for (int i = 0; i < LIMBS; i++) {
        out->x.limb[i] = _mm512_permutexvar_epi64(from, a->x.limb[i]);
        out->y.limb[i] = _mm512_permutexvar_epi64(from, a->y.limb[i]);
        out->z.limb[i] = _mm512_permutexvar_epi64(from, a->z.limb[i]);
    }
}

/* The names are those of `combine` in core/ec/point.c, with plus = yy + u and minus = yy - u. */
KERNEL void combine(struct points *out, const struct products *of)
{
    struct element b_zz, b_xz, v, w, plus, minus;

    multiply(&b_zz, &curve_b, &of->zz);
    multiply(&b_xz, &curve_b, &of->xz);
    if (CURVE_A == 0) {
        scale(&v, 3, &of->xx);
        mix2(&plus, 1, &of->yy, 3, &b_zz);
        mix2(&minus, 1, &of->yy, -3, &b_zz);
        scale(&w, 3, &b_xz);
    } else {
        mix2(&v, 3, &of->xx, -3, &of->zz);
        mix3(&plus, 1, &of->yy, 3, &b_zz, -3, &of->xz);
        mix3(&minus, 1, &of->yy, -3, &b_zz, 3, &of->xz);
        mix3(&w, 3, &b_xz, -3, &of->xx, -9, &of->zz);
    }
    multiply_two(&out->z, &of->yz, &plus, 1, &of->xy, &v);
    multiply_two(&out->x, &of->xy, &minus, -1, &of->yz, &w);
    multiply_two(&out->y, &plus, &minus, 1, &v, &w);
    carry(&out->z);
    scale(&out->x, 1, &out->x);
    carry(&out->y);
}

KERNEL void points_add(struct points *out, const struct points *a, const struct points *b)
{
    struct products of;

    multiply(&of.zz, &a->z, &b->z);
    multiply_two(&of.xz, &a->x, &b->z, 1, &b->x, &a->z);
    carry(&of.zz);
    multiply_two(&of.yz, &a->y, &b->z, 1, &b->y, &a->z);
    carry(&of.xz);
    multiply_two(&of.xy, &a->x, &b->y, 1, &b->x, &a->y);
    carry(&of.yz);
    multiply(&of.xx, &a->x, &b->x);
    carry(&of.xy);
    multiply(&of.yy, &a->y, &b->y);
    combine(out, &of);
}

KERNEL void points_add_affine(struct points *out, const struct points *a,
                              const struct affine_points *b)
{
    struct products of;

    of.zz = a->z;
    multiply(&of.xz, &a->z, &b->x);
    multiply(&of.yz, &a->z, &b->y);
    mix2(&of.xz, 1, &of.xz, 1, &a->x);
    multiply_two(&of.xy, &a->x, &b->y, 1, &b->x, &a->y);
    mix2(&of.yz, 1, &of.yz, 1, &a->y);
    multiply(&of.xx, &a->x, &b->x);
    carry(&of.xy);
    multiply(&of.yy, &a->y, &b->y);
    combine(out, &of);
}

/* For the points (x / z^2, y / z^3). None has order 2, so there is no exception. */
KERNEL void double_jacobian(struct points *point)
{
    struct element slope, twice_yy, twice_xyy, zz, term;

    if (CURVE_A == 0) {
        square(&slope, &point->x);
        square(&twice_yy, &point->y);
        scale(&slope, 3, &slope);
        scale(&twice_yy, 2, &twice_yy);
    } else {
        square(&zz, &point->z);
        square(&twice_yy, &point->y);
        mix2(&slope, 3, &point->x, -3, &zz);
        mix2(&term, 1, &point->x, 1, &zz);
        scale(&twice_yy, 2, &twice_yy);
        multiply_tight(&slope, &slope, &term); /* 3 x^2 + a z^4 */
    }
    multiply(&twice_xyy, &point->x, &twice_yy);
    square(&point->x, &slope);
    multiply(&point->z, &point->y, &point->z);
    mix2(&term, 6, &twice_xyy, -1, &point->x); /* 4 x y^2, less the new x */
    mix2(&point->x, 1, &point->x, -4, &twice_xyy);
    square(&twice_yy, &twice_yy);
    multiply(&point->y, &slope, &term);
    scale(&point->z, 2, &point->z);
    mix2(&point->y, 1, &point->y, -2, &twice_yy);
}

/* Infinity comes through as (0, 0, 0), and gets its y back at the end. */
static void points_double(struct points *point, unsigned times)
{
    lanes infinite = _mm512_movm_epi64(element_zeros(&point->z));
    struct element zz;

    multiply_tight(&zz, &point->z, &point->z);
    multiply_tight(&point->x, &point->x, &point->z);
    multiply_tight(&point->y, &point->y, &zz);
    for (unsigned i = 0; i < times; i++)
        double_jacobian(point);
    multiply_tight(&zz, &point->z, &point->z);
    multiply_tight(&point->x, &point->x, &point->z);
    multiply_tight(&point->z, &point->z, &zz);
    element_copy_if(infinite, &point->y, &one);
}
