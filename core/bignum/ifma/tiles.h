/*
 * The inner loops of multiplication, squaring and Montgomery reduction. A tile keeps a window of
 * `width` + 1 column sums in registers and slides it along the product, one row at a time. The
 * sums of a row are independent, which keeps both multipliers busy. `width` must be a constant.
 *
 * Columns are left uncarried. With n-limb operands a column gathers at most 2n half products from
 * the multiplication, 2n from the reduction and one carry, each below 2^52: under 2^62 for n < 256.
 */
#pragma once

#include "core/bignum/ifma/scan.h"

/*
 * Leaves 11 of the 32 registers for operands. Loops over a window run to this bound and skip what
 * is out of range: with a bound that is a parameter, clang keeps the window in memory.
 */
#define TILE_WIDTH_MAX 20

/* Makes the compiler read an operand afresh, rather than keep copies that it must then spill. */
LANES_INLINE const lanes *tile_reread(const lanes *operand)
{
    __asm__ volatile("" : "+r"(operand));
    return operand;
}

/*
 * window[from .. to] += factor * a[from .. to - 1]. Without the pins gcc loads each limb twice,
 * which saturates the load ports, and moves the work that the next row waits for to the end of this
 * one.
 */
LANES_INLINE void tile_row(lanes *window, lanes factor, const lanes *a, size_t from, size_t to)
{
    a = tile_reread(a);
    UNROLLED
    for (size_t i = 0; i < TILE_WIDTH_MAX; i++) {
        if (i < from || i >= to)
            continue;

        lanes limb = lanes_pin(a[i]);

        window[i] = lanes_pin(lanes_add_low(window[i], factor, limb));
        window[i + 1] = lanes_pin(lanes_add_high(window[i + 1], factor, limb));
    }
}

LANES_INLINE void tile_copy(lanes *out, const lanes *in, size_t width)
{
    UNROLLED
    for (size_t i = 0; i < TILE_WIDTH_MAX; i++) {
        if (i < width)
            out[i] = in[i];
    }
}

LANES_INLINE void tile_clear(lanes *out, size_t width)
{
    UNROLLED
    for (size_t i = 0; i < width; i++)
        out[i] = lanes_zero();
}

enum tile_mode {
    TILE_SET,   /* out = the product; t is not read */
    TILE_ADD,   /* out = t + the product */
    TILE_CARRY, /* the same, and carried */
};

/* The product of a[0 .. width - 1] and b[0 .. rows - 1], in rows + width columns. `out` may be t.
 */
LANES_INLINE void tile_multiply(lanes *out, const lanes *t, const lanes *a, const lanes *b,
                                size_t rows, size_t width, enum tile_mode mode)
{
    lanes window[TILE_WIDTH_MAX + 1];

    if (mode == TILE_SET)
        tile_clear(window, width);
    else
        tile_copy(window, t, width);
    for (size_t row = 0; row < rows; row++) {
        window[width] = mode == TILE_SET ? lanes_zero() : t[row + width];
        tile_row(window, b[row], a, 0, width);
        if (mode == TILE_CARRY) {
            window[1] = lanes_add(window[1], lanes_carry_of(window[0]));
            window[0] = lanes_limb_of(window[0]);
        }
        out[row] = window[0];
        tile_copy(window, window + 1, width);
    }
    if (mode == TILE_CARRY)
        lanes_carry(out + rows, window, width);
    else
        tile_copy(out + rows, window, width);
}

/* A column of a square: twice its cross products, and half of one limb's own square. */
LANES_INLINE void tile_finish_column(lanes *t, const lanes *a, size_t column, lanes cross, bool add)
{
    lanes limb = a[column / 2];

    if (add)
        cross = lanes_add(cross, t[column]);
    cross = lanes_add(cross, cross);
    t[column] = column % 2 ? lanes_add_high(cross, limb, limb) : lanes_add_low(cross, limb, limb);
}

/*
 * t[0 .. 2 width - 1] = a^2, plus 2t if `add`. Row i multiplies a[i] by the limbs below it, so work
 * starts while the previous operation is still carrying into the upper limbs.
 */
LANES_INLINE void tile_square(lanes *t, const lanes *a, size_t width, bool add)
{
    lanes cross[2 * TILE_WIDTH_MAX];

    UNROLLED
    for (size_t row = 0; row < width; row++) {
        cross[2 * row] = cross[2 * row + 1] = lanes_zero();
        tile_row(cross + row, a[row], a, 0, row);
        tile_finish_column(t, a, row, cross[row], add);
    }
    UNROLLED
    for (size_t column = width; column < 2 * width; column++)
        tile_finish_column(t, a, column, cross[column], add);
}

/*
 * Finds the q of `width` limbs that clears the low half of t + q * n[0 .. width - 1], and writes
 * the sum's high half to `high`. TILE_ADD leaves q in the low half of t, for the rest of a longer
 * n.
 * Each row also does one step of `scan`, unless that is NULL, over entries of `limbs` limbs.
 */
LANES_INLINE void tile_reduce(lanes *high, lanes *t, const lanes *n, lanes inverse, size_t width,
                              enum tile_mode mode, const struct lane_scan *scan, size_t limbs)
{
    /* Each limb of q waits for the one before. Its steps are spread along the row to hide that. */
    const size_t add_carry_at = 4, find_q_at = 7;
    lanes window[TILE_WIDTH_MAX + 1];
    lanes q = lanes_add_low(lanes_zero(), t[0], inverse);

    tile_copy(window, t, width);
    for (size_t row = 0; row < width; row++) {
        /* The low half of q * n[0] would round the column up to a multiple of 2^52. */
        lanes carry = lanes_carry_of(lanes_add(window[0], lanes_all(LIMB52_MASK)));

        carry = lanes_pin(lanes_add_high(carry, q, n[0]));
        window[width] = t[row + width];
        tile_row(window, q, n, 1, add_carry_at);
        window[1] = lanes_pin(lanes_add(window[1], carry));
        tile_row(window, q, n, add_carry_at, find_q_at);

        lanes next_q = lanes_pin(lanes_add_low(lanes_zero(), window[1], inverse));

        tile_row(window, q, n, find_q_at, width);
        if (mode == TILE_ADD)
            t[row] = q;
        if (scan)
            scan_limb(scan, limbs, row);
        q = next_q;
        tile_copy(window, window + 1, width);
    }
    if (mode == TILE_CARRY)
        lanes_carry(high, window, width);
    else
        tile_copy(high, window, width);
}
