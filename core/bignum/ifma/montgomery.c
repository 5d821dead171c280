/* Long numbers are cut into blocks of one tile's width, so that all sizes share the same loops. */
#include "core/bignum/ifma/montgomery.h"

#include "core/bignum/ifma/tiles.h"

#define WIDE 20
#define NARROW 15 /* for 30 limbs */

/* The tiles of one width, compiled once each. */
struct tiles {
    size_t width;
    void (*multiply)(lanes *t, const lanes *a, const lanes *b, size_t rows);
    void (*square)(lanes *t, const lanes *a);
    void (*reduce)(lanes *t, const lanes *n, lanes inverse);
};

#define DEFINE_TILES(name, width)                                                                  \
    static void name##_multiply(lanes *t, const lanes *a, const lanes *b, size_t rows)             \
    {                                                                                              \
        tile_multiply(t, a, b, rows, width, true);                                                 \
    }                                                                                              \
    static void name##_square(lanes *t, const lanes *a)                                            \
    {                                                                                              \
        tile_square(t, a, width, true);                                                            \
    }                                                                                              \
    static void name##_reduce(lanes *t, const lanes *n, lanes inverse)                             \
    {                                                                                              \
        tile_reduce(t + (width), t, n, inverse, width);                                            \
    }                                                                                              \
    static const struct tiles name = { width, name##_multiply, name##_square, name##_reduce }

DEFINE_TILES(wide, WIDE);
DEFINE_TILES(narrow, NARROW);

static const struct tiles *tiles_for(size_t limbs)
{
    return limbs % WIDE == 0 ? &wide : &narrow;
}

void lane_multiply_wide(lanes *out, const lanes *a, const lanes *b, size_t limbs)
{
    const struct tiles *tiles = tiles_for(limbs);

    memset(out, 0, 2 * limbs * sizeof *out);
    for (size_t i = 0; i < limbs; i += tiles->width)
        tiles->multiply(out + i, a + i, b, limbs);
}

/* The products of different blocks come first; each block's own square then doubles them. */
static void square_wide(lanes *out, const lanes *a, size_t limbs)
{
    const struct tiles *tiles = tiles_for(limbs);

    memset(out, 0, 2 * limbs * sizeof *out);
    for (size_t i = tiles->width; i < limbs; i += tiles->width)
        tiles->multiply(out + i, a + i, a, i);
    for (size_t i = 0; i < limbs; i += tiles->width)
        tiles->square(out + 2 * i, a + i);
}

/* out = (product + qn) / R, which is below 2n because product < nR and q < R. */
static void reduce_product(const struct lane_modulus *n, lanes *out)
{
    const struct tiles *tiles = tiles_for(n->limbs);
    size_t width = tiles->width;
    lanes *t = n->product;

    for (size_t i = 0; i < n->limbs; i += width) {
        tiles->reduce(t + i, n->value, n->inverse);
        if (n->limbs > width)
            tiles->multiply(t + i + width, t + i, n->value + width, n->limbs - width);
    }
    lanes_carry(out, t + n->limbs, n->limbs);
}

void lane_mont_multiply(const struct lane_modulus *n, lanes *out, const lanes *a, const lanes *b)
{
    lane_multiply_wide(n->product, a, b, n->limbs);
    reduce_product(n, out);
}

void lane_mont_square(const struct lane_modulus *n, lanes *out, const lanes *a)
{
    square_wide(n->product, a, n->limbs);
    reduce_product(n, out);
}

void lane_mont_reduce(const struct lane_modulus *n, lanes *out, const lanes *a, size_t a_limbs)
{
    for (size_t i = 0; i < 2 * n->limbs; i++)
        n->product[i] = i < a_limbs ? a[i] : lanes_zero();
    reduce_product(n, out);
}

void lane_mont_finish(const struct lane_modulus *n, lanes *a)
{
    lanes *difference = n->product;

    for (size_t i = 0; i < n->limbs; i++)
        difference[i] = lanes_sub(a[i], n->value[i]);

    lanes borrow = lanes_carry(difference, difference, n->limbs);

    for (size_t i = 0; i < n->limbs; i++)
        a[i] = lanes_select(borrow, a[i], difference[i]);
}
