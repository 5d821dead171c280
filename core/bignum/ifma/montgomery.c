/* Long numbers are cut into blocks of one tile's width, so that all sizes share the same loops. */
#include "core/bignum/ifma/montgomery.h"

#include "core/bignum/ifma/tiles.h"

LANES_INLINE void multiply_blocks(lanes *t, const lanes *a, const lanes *b, size_t limbs,
                                  size_t width)
{
    tile_multiply(t, t, a, b, limbs, width, TILE_SET);
    for (size_t i = width; i < limbs; i += width) {
        tile_clear(t + i + limbs, width);
        tile_multiply(t + i, t + i, a + i, b, limbs, width, TILE_ADD);
    }
}

/* The products of different blocks come first; each block's own square then doubles them. */
LANES_INLINE void square_blocks(lanes *t, const lanes *a, size_t limbs, size_t width)
{
    if (limbs == width) {
        tile_square(t, a, width, false);
        return;
    }
    tile_clear(t, width);
    tile_multiply(t + width, t + width, a, a + width, limbs - width, width, TILE_SET);
    for (size_t i = width; i + width < limbs; i += width) {
        lanes *sum = t + 2 * i + width;

        tile_clear(t + i + limbs, width);
        tile_multiply(sum, sum, a + i, a + i + width, limbs - i - width, width, TILE_ADD);
    }
    tile_clear(t + 2 * limbs - width, width);
    for (size_t i = 0; i < limbs; i += width)
        tile_square(t + 2 * i, a + i, width, true);
}

/* out = (t + qn) / R for t = n->product, which is below 2n because t < nR and q < R. */
LANES_INLINE void reduce_blocks(const struct lane_modulus *n, lanes *out, size_t limbs,
                                size_t width, struct lane_scan *scan)
{
    lanes *t = n->product;
    const lanes *low = n->value, *rest = n->value + width;

    if (limbs == width) {
        tile_reduce(out, t, low, n->inverse, width, TILE_CARRY, scan, limbs);
        return;
    }
    for (size_t left = limbs - width;; left -= width, t += width) {
        tile_reduce(t + width, t, low, n->inverse, width, TILE_ADD, scan, limbs);
        if (left == 0)
            break;
        if (scan) {
            scan->entries += width;
            scan->found += width;
        }
        tile_multiply(t + width, t + width, t, rest, limbs - width, width, TILE_ADD);
    }
    tile_multiply(out, t + width, t, rest, limbs - width, width, TILE_CARRY);
}

struct kernel {
    void (*multiply)(lanes *t, const lanes *a, const lanes *b, size_t limbs);
    void (*square)(lanes *t, const lanes *a, size_t limbs);
    void (*reduce)(const struct lane_modulus *n, lanes *out, size_t limbs);
    void (*reduce_and_scan)(const struct lane_modulus *n, lanes *out, size_t limbs,
                            const struct lane_scan *scan);
};

/* `fixed` is the kernel's only count of limbs, or 0 if it takes any multiple of the width. */
#define DEFINE_KERNEL(name, width, fixed)                                                          \
    static void name##_multiply(lanes *t, const lanes *a, const lanes *b, size_t limbs)            \
    {                                                                                              \
        multiply_blocks(t, a, b, (fixed) ? (fixed) : limbs, width);                                \
    }                                                                                              \
    static void name##_square(lanes *t, const lanes *a, size_t limbs)                              \
    {                                                                                              \
        square_blocks(t, a, (fixed) ? (fixed) : limbs, width);                                     \
    }                                                                                              \
    static void name##_reduce(const struct lane_modulus *n, lanes *out, size_t limbs)              \
    {                                                                                              \
        reduce_blocks(n, out, (fixed) ? (fixed) : limbs, width, NULL);                             \
    }                                                                                              \
    static void name##_reduce_and_scan(const struct lane_modulus *n, lanes *out, size_t limbs,     \
                                       const struct lane_scan *scan)                               \
    {                                                                                              \
        struct lane_scan rest = *scan;                                                             \
                                                                                                   \
        reduce_blocks(n, out, (fixed) ? (fixed) : limbs, width, &rest);                            \
    }                                                                                              \
    static const struct kernel name = { name##_multiply, name##_square, name##_reduce,             \
                                        name##_reduce_and_scan }

DEFINE_KERNEL(kernel_20, 20, 20);
DEFINE_KERNEL(kernel_30, 15, 30);
DEFINE_KERNEL(kernel_long, 20, 0);

static const struct kernel *kernel_for(size_t limbs)
{
    if (limbs == 20)
        return &kernel_20;
    return limbs == 30 ? &kernel_30 : &kernel_long;
}

static void reduce_product(const struct lane_modulus *n, lanes *out)
{
    kernel_for(n->limbs)->reduce(n, out, n->limbs);
}

void lane_multiply_wide(lanes *out, const lanes *a, const lanes *b, size_t limbs)
{
    kernel_for(limbs)->multiply(out, a, b, limbs);
}

/* In a chain of operations `a` is the fresh result. Read row by row, it need not be complete. */
void lane_mont_multiply(const struct lane_modulus *n, lanes *out, const lanes *a, const lanes *b)
{
    lane_multiply_wide(n->product, b, a, n->limbs);
    reduce_product(n, out);
}

void lane_mont_square(const struct lane_modulus *n, lanes *out, const lanes *a)
{
    kernel_for(n->limbs)->square(n->product, a, n->limbs);
    reduce_product(n, out);
}

void lane_mont_square_and_scan(const struct lane_modulus *n, lanes *out, const lanes *a,
                               const struct lane_scan *scan)
{
    const struct kernel *kernel = kernel_for(n->limbs);

    kernel->square(n->product, a, n->limbs);
    kernel->reduce_and_scan(n, out, n->limbs, scan);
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
