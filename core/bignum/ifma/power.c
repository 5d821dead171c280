#include "core/bignum/ifma/power.h"

#define WINDOW_BITS 5
#define TABLE_ENTRIES ((size_t)1 << WINDOW_BITS)

_Static_assert(TABLE_ENTRIES <= WINDOW_BITS * SCAN_ENTRIES, "a window's squarings scan the table");

#define EVERY_LANE 0xff

/* x *= factor in the chosen lanes, which are public. */
static void multiply_lanes(const struct lane_modulus *n, lanes *x, const lanes *factor,
                           __mmask8 chosen, lanes *spare)
{
    lanes *product = chosen == EVERY_LANE ? x : spare;

    if (chosen == 0)
        return;
    if (factor == x)
        lane_mont_square(n, product, x);
    else
        lane_mont_multiply(n, product, x, factor);
    for (size_t i = 0; product != x && i < n->limbs; i++)
        x[i] = _mm512_mask_mov_epi64(x[i], chosen, product[i]);
}

enum status lane_power_public(const struct lane_modulus *n, lanes *out, const lanes *base,
                              const struct lane_exponent e[static LANE_COUNT],
                              struct scratch *scratch)
{
    size_t mark = scratch->used;
    lanes *spare = lanes_take(scratch, n->limbs);
    size_t longest = 0;

    if (!spare)
        return ST_NO_MEMORY;
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        longest = e[lane].bits > longest ? e[lane].bits : longest;

    /* Each lane starts with its top bit done, and rests until the longer exponents reach it. */
    memcpy(out, base, n->limbs * sizeof *out);
    for (size_t bit = longest - 1; bit-- > 0;) {
        unsigned started = 0, set = 0;

        for (size_t lane = 0; lane < LANE_COUNT; lane++) {
            if (bit + 1 < e[lane].bits) {
                started |= 1U << lane;
                set |= (unsigned)(e[lane].words[bit / 64] >> bit % 64 & 1) << lane;
            }
        }
        multiply_lanes(n, out, out, (__mmask8)started, spare);
        if (bit > 0)
            multiply_lanes(n, out, base, (__mmask8)set, spare);
    }
    scratch_release(scratch, mark);
    return ST_OK;
}

static void fill_table(const struct lane_modulus *n, lanes *table, const lanes *one, const lanes *x)
{
    size_t limbs = n->limbs;

    memcpy(table, one, limbs * sizeof *table);
    memcpy(table + limbs, x, limbs * sizeof *table);
    for (size_t i = 2; i < TABLE_ENTRIES; i += 2) {
        lane_mont_square(n, table + i * limbs, table + i / 2 * limbs);
        lane_mont_multiply(n, table + (i + 1) * limbs, table + i * limbs, x);
    }
}

/* The exponent's WINDOW_BITS bits from `bit` upwards. Its limbs have room above the top window. */
static lanes window_at(const lanes *exponent, size_t bit)
{
    size_t limb = bit / LIMB52_BITS, offset = bit % LIMB52_BITS;
    lanes window = _mm512_srlv_epi64(exponent[limb], lanes_all(offset));

    if (offset + WINDOW_BITS > LIMB52_BITS)
        window = _mm512_or_si512(
            window, _mm512_sllv_epi64(exponent[limb + 1], lanes_all(LIMB52_BITS - offset)));
    return _mm512_and_si512(window, lanes_all(TABLE_ENTRIES - 1));
}

static void look_up(lanes *found, const lanes *table, size_t limbs, lanes index)
{
    for (size_t first = 0; first < TABLE_ENTRIES; first += SCAN_ENTRIES) {
        struct lane_scan scan = scan_of(found, table, limbs, first, index);

        for (size_t limb = 0; limb < limbs; limb++)
            scan_limb(&scan, limbs, limb);
    }
}

/* x = x^(2^WINDOW_BITS) * table[index] */
static void apply_window(const struct lane_modulus *n, lanes *x, const lanes *table, lanes index,
                         lanes *factor)
{
    for (size_t first = 0; first < WINDOW_BITS * SCAN_ENTRIES; first += SCAN_ENTRIES) {
        if (first < TABLE_ENTRIES) {
            struct lane_scan scan = scan_of(factor, table, n->limbs, first, index);

            lane_mont_square_and_scan(n, x, x, &scan);
        } else {
            lane_mont_square(n, x, x);
        }
    }
    lane_mont_multiply(n, x, x, factor);
}

enum status lane_power_secret(const struct lane_modulus *n, lanes *x, const lanes *one,
                              const lanes *exponent, size_t bits, struct scratch *scratch)
{
    size_t mark = scratch->used;
    lanes *table = lanes_take(scratch, (TABLE_ENTRIES + 1) * n->limbs);

    if (!table)
        return ST_NO_MEMORY;

    lanes *factor = table + TABLE_ENTRIES * n->limbs;
    size_t bit = (bits - 1) / WINDOW_BITS * WINDOW_BITS;

    fill_table(n, table, one, x);
    look_up(x, table, n->limbs, window_at(exponent, bit));
    while (bit > 0) {
        bit -= WINDOW_BITS;
        apply_window(n, x, table, window_at(exponent, bit), factor);
    }
    scratch_release(scratch, mark);
    return ST_OK;
}
