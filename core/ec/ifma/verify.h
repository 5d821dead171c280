/* u1 G + u2 Q, with a different Q in each lane. All of it is public. */
#pragma once

#include "core/ec/ifma/generator.h"

#define KEY_WINDOW 5
#define KEY_MULTIPLES ((1 << (KEY_WINDOW - 1)) + 1)

struct verify_work {
    struct base_work base;
    struct scalars scalars;
    struct points multiples[KEY_MULTIPLES]; /* from 0 Q */
    struct points sum, term;
};

/* Each lane reads only the entry that it wants. */
static void gather(struct points *out, const struct points multiples[], lanes index)
{
    _Alignas(lanes) uint64_t wanted[LANE_COUNT];

    _mm512_store_si512(wanted, index);
    for (int i = 0; i < LIMBS; i++) {
        lanes x = lanes_zero(), y = lanes_zero(), z = lanes_zero();

        UNROLLED
        for (int lane = 0; lane < LANE_COUNT; lane++) {
            const struct points *entry = &multiples[wanted[lane]];
            __mmask8 only = (__mmask8)(1 << lane);

            x = _mm512_mask_blend_epi64(only, x, entry->x.limb[i]);
            y = _mm512_mask_blend_epi64(only, y, entry->y.limb[i]);
            z = _mm512_mask_blend_epi64(only, z, entry->z.limb[i]);
        }
        out->x.limb[i] = x;
        out->y.limb[i] = y;
        out->z.limb[i] = z;
    }
}

static void multiply_keys(struct verify_work *work, const struct ec_affine *const keys[])
{
    const size_t top = DIGIT_COUNT(BITS, KEY_WINDOW) - 1;
    struct points *multiples = work->multiples;

    points_set_infinity(&multiples[0]);
    points_enter(&multiples[1], keys);
    for (size_t i = 2; i < KEY_MULTIPLES; i++)
        points_add(&multiples[i], &multiples[i / 2], &multiples[i - i / 2]);
    gather(&work->sum, multiples,
           digits_at(&work->scalars, KEY_WINDOW, top, lanes_zero()).magnitude);
    for (size_t place = top; place-- > 0;) {
        struct digits digits = digits_at(&work->scalars, KEY_WINDOW, place, lanes_zero());

        gather(&work->term, multiples, digits.magnitude);
        element_negate_if(digits.negative, &work->term.y);
        points_double(&work->sum, KEY_WINDOW);
        points_add(&work->sum, &work->sum, &work->term);
    }
}

/* Multiplying the candidate by z saves dividing by it. */
static __mmask8 lanes_with_x(const struct points *point, const struct ec_number *const plain_x[])
{
    struct element x;

    element_enter(&x, plain_x);
    multiply(&x, &x, &point->z);
    mix2(&x, 1, &x, -1, &point->x);
    return element_zeros(&x) & (__mmask8)~element_zeros(&point->z);
}

static void verify_lanes(struct verify_work *work, struct ec_verify_op ops[], size_t count)
{
    const struct ec_number *u1[LANE_COUNT];
    const struct ec_number *x[2][LANE_COUNT];
    const struct ec_affine *keys[LANE_COUNT];
    unsigned matches;

    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const struct ec_verify_op *op = &ops[lane < count ? lane : 0];

        u1[lane] = &op->u1;
        keys[lane] = op->q;
        x[0][lane] = &op->x[0];
        x[1][lane] = &op->x[1];
        scalars_set(&work->scalars, lane, &op->u2, WORDS);
    }
    multiply_generator(&work->base, u1, count);
    multiply_keys(work, keys);
    points_add(&work->sum, &work->sum, &work->base.sum);
    matches = lanes_with_x(&work->sum, x[0]) | lanes_with_x(&work->sum, x[1]);
    for (size_t lane = 0; lane < count; lane++)
        ops[lane].matches = (matches >> lane & 1) != 0;
}

static enum status verify(struct workspace *workspace, const struct ec_group *group,
                          struct ec_verify_op ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    struct verify_work *work = scratch_take(&workspace->scratch, sizeof *work);

    (void)group;
    if (work == NULL)
        return ST_NO_MEMORY;
    for (size_t first = 0; first < count; first += LANE_COUNT)
        verify_lanes(work, ops + first, lanes_filled(count - first));
    scratch_release(&workspace->scratch, mark);
    return ST_OK;
}
