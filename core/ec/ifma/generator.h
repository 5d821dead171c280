/*
 * Multiples of the generator, in constant time. The table has a row for each digit's place, so
 * there is no doubling. A row is read whole, and permutes pick each lane's point from registers.
 *
 * With four scalars or fewer, `ways` (2, 4 or 8) lanes share each. Lane l has scalar l mod
 * (8 / ways) and every ways-th of its digits; the parts are added up at the end.
 */
#pragma once

#include "core/ec/backend.h"
#include "core/ec/ifma/digits.h"
#include "core/ec/ifma/points.h"

#define BASE_WINDOW 6
#define ROWS DIGIT_COUNT(BITS, BASE_WINDOW)
#define ROW_POINTS (1 << (BASE_WINDOW - 1))
#define ROW_VECTORS (ROW_POINTS / LANE_COUNT)

/* Lane l of table[i][v] is (8 v + l + 1) 2^(6 i) G. */
static struct affine_points table[ROWS][ROW_VECTORS];

static lanes lane_numbers(void)
{
    return _mm512_setr_epi64(0, 1, 2, 3, 4, 5, 6, 7);
}

/* From the row's first eight points. */
static void fill_row(const struct ec_group *group, struct affine_points row[static ROW_VECTORS],
                     const struct points *first)
{
    struct ec_affine plain[ROW_POINTS];
    struct ec_affine *each[ROW_POINTS];
    struct ec_number z[ROW_POINTS];
    struct ec_number inverses[ROW_POINTS];
    struct points next = *first;
    struct points eighth;

    for (size_t i = 0; i < ROW_POINTS; i++)
        each[i] = &plain[i];
    points_permute(&eighth, lanes_all(LANE_COUNT - 1), first);
    for (size_t i = 0; i < ROW_POINTS; i += LANE_COUNT) {
        if (i > 0)
            points_add(&next, &next, &eighth);
        points_store(each + i, z + i, LANE_COUNT, &next);
    }
    field_invert_all(&group->p, inverses, z, ROW_POINTS);
    for (size_t i = 0; i < ROW_POINTS; i++)
        point_to_plain(group, &plain[i], &inverses[i]);
    for (size_t i = 0; i < ROW_VECTORS; i++) {
        points_enter(&next, (const struct ec_affine *const *)each + i * LANE_COUNT);
        row[i] = (struct affine_points){ next.x, next.y };
    }
}

static void prepare(const struct ec_group *group)
{
    struct points generator, first, next;

    prepare_constants(group);
    element_enter_all(&generator.x, &group->generator.x);
    element_enter_all(&generator.y, &group->generator.y);
    generator.z = one;
    first = generator;
    for (uint64_t lane = 1; lane < LANE_COUNT; lane++) {
        points_add(&next, &first, &generator);
        points_copy_if(_mm512_movm_epi64((__mmask8)(0xff << lane)), &first, &next);
    }
    for (size_t place = 0; place < ROWS; place++) {
        fill_row(group, table[place], &first);
        points_double(&first, BASE_WINDOW);
    }
}

_Static_assert(ROW_VECTORS == 4, "pick reads four vectors");

/* One of 32 words. `upper` is a mask for whether the index is 16 or more. */
LANES_INLINE lanes pick(lanes index, lanes upper, lanes a, lanes b, lanes c, lanes d)
{
    return lanes_select(upper, _mm512_permutex2var_epi64(c, index, d),
                        _mm512_permutex2var_epi64(a, index, b));
}

/* Sets the lanes that are `wanted`, which is public. */
KERNEL void look_up(struct affine_points *out, __mmask8 wanted,
                    const struct affine_points row[static ROW_VECTORS], lanes index)
{
    lanes upper = lanes_pin(_mm512_srai_epi64(_mm512_slli_epi64(index, 59), 63));

    UNROLLED
    for (int i = 0; i < LIMBS; i++) {
        lanes x = pick(index, upper, row[0].x.limb[i], row[1].x.limb[i], row[2].x.limb[i],
                       row[3].x.limb[i]);
        lanes y = pick(index, upper, row[0].y.limb[i], row[1].y.limb[i], row[2].y.limb[i],
                       row[3].y.limb[i]);

        out->x.limb[i] = _mm512_mask_blend_epi64(wanted, out->x.limb[i], x);
        out->y.limb[i] = _mm512_mask_blend_epi64(wanted, out->y.limb[i], y);
    }
}

/* What a multiplication leaves behind, kept in the scratch so that it is wiped. */
struct base_work {
    struct scalars scalars;
    struct affine_points term;
    struct points sum, next;
};

/* The count of lanes in one part: the least power of two that holds `count` scalars. */
static size_t width_for(size_t count)
{
    size_t width = 1;

    while (width < count)
        width *= 2;
    return width;
}

/* A zero digit, as is any beyond the last row, adds some point and drops the result. */
static void add_rows(struct base_work *work, size_t width)
{
    size_t ways = LANE_COUNT / width;
    lanes part = _mm512_srlv_epi64(lane_numbers(), lanes_all((uint64_t)__builtin_ctzl(width)));

    for (size_t place = 0; place < ROWS; place += ways) {
        struct digits digits = digits_at(&work->scalars, BASE_WINDOW, place, part);
        lanes index = lanes_sub(digits.magnitude, lanes_all(1));
        lanes counts = ~_mm512_srai_epi64(index, 63);

        for (size_t i = 0; i < ways && place + i < ROWS; i++)
            look_up(&work->term, _mm512_cmpeq_epi64_mask(part, lanes_all(i)), table[place + i],
                    index);
        element_negate_if(digits.negative, &work->term.y);
        if (place == 0)
            work->next = (struct points){ work->term.x, work->term.y, one };
        else
            points_add_affine(&work->next, &work->sum, &work->term);
        points_copy_if(counts, &work->sum, &work->next);
    }
}

/* Leaves scalar l times G in lane l of work->sum, for 1 to 8 scalars. */
static void multiply_generator(struct base_work *work, const struct ec_number *const scalars[],
                               size_t count)
{
    size_t width = width_for(count);

    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        scalars_set(&work->scalars, lane, scalars[(lane & (width - 1)) % count], WORDS);
    points_set_infinity(&work->sum);
    add_rows(work, width);
    for (; width < LANE_COUNT; width *= 2) {
        points_permute(&work->next, lane_numbers() ^ lanes_all(width), &work->sum);
        points_add(&work->sum, &work->sum, &work->next);
    }
}

static size_t lanes_filled(size_t remaining)
{
    return remaining < LANE_COUNT ? remaining : LANE_COUNT;
}

static enum status base_multiply(struct workspace *workspace, const struct ec_group *group,
                                 struct ec_base_op ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    struct base_work *work = scratch_take(&workspace->scratch, sizeof *work);
    struct ec_number *z = scratch_take(&workspace->scratch, count * sizeof *z);
    struct ec_number *inverses = scratch_take(&workspace->scratch, count * sizeof *inverses);

    if (work == NULL || z == NULL || inverses == NULL) {
        scratch_release(&workspace->scratch, mark);
        return ST_NO_MEMORY;
    }
    for (size_t first = 0; first < count; first += LANE_COUNT) {
        const struct ec_number *scalars[LANE_COUNT];
        struct ec_affine *points[LANE_COUNT];
        size_t filled = lanes_filled(count - first);

        for (size_t lane = 0; lane < filled; lane++) {
            scalars[lane] = &ops[first + lane].scalar;
            points[lane] = &ops[first + lane].point;
        }
        multiply_generator(work, scalars, filled);
        points_store(points, z + first, filled, &work->sum);
    }
    field_invert_all(&group->p, inverses, z, count);
    for (size_t i = 0; i < count; i++)
        point_to_plain(group, &ops[i].point, &inverses[i]);
    scratch_release(&workspace->scratch, mark);
    return ST_OK;
}
