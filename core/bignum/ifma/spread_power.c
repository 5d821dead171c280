#include "core/bignum/ifma/spread_power.h"

#include "core/bignum/fields.h"

#define WINDOW_BITS 5
#define TABLE_ENTRIES ((size_t)1 << WINDOW_BITS)

void spread_power_public(const struct spread_modulus *n, lanes *out, const lanes *base,
                         const mp_limb_t *e, size_t bits)
{
    memcpy(out, base, n->vectors * sizeof *out);
    for (size_t bit = bits - 1; bit-- > 0;) {
        spread_multiply(n, out, out, out);
        if (bit > 0 && limbs_bit(e, bit))
            spread_multiply(n, out, out, base);
    }
}

static void look_up_window(const struct spread_modulus *n, lanes *out, const lanes *table,
                           const mp_limb_t *const exponents[], size_t low, size_t high)
{
    uint64_t index[SPREAD_WAYS_MAX];

    for (size_t way = 0; way < n->ways; way++)
        index[way] = limbs_field(exponents[way], limbs_for_bits(high), low, high - low);
    spread_look_up(n, out, table, TABLE_ENTRIES, index);
}

enum status spread_power_secret(const struct spread_modulus *n, lanes *x, const lanes *one,
                                const mp_limb_t *const exponents[], size_t bits,
                                struct scratch *scratch)
{
    const size_t vectors = n->vectors;
    size_t mark = scratch->used;
    size_t at = (bits - 1) / WINDOW_BITS * WINDOW_BITS;
    lanes *factor = lanes_take(scratch, (1 + TABLE_ENTRIES) * vectors);

    if (!factor)
        return ST_NO_MEMORY;

    lanes *table = factor + vectors;

    memcpy(table, one, vectors * sizeof *table);
    memcpy(table + vectors, x, vectors * sizeof *table);
    for (size_t i = 2; i < TABLE_ENTRIES; i++)
        spread_multiply(n, table + i * vectors, table + i / 2 * vectors,
                        table + (i + 1) / 2 * vectors);

    look_up_window(n, x, table, exponents, at, bits);
    for (; at > 0; at -= WINDOW_BITS) {
        for (size_t i = 0; i < WINDOW_BITS; i++)
            spread_multiply(n, x, x, x);
        look_up_window(n, factor, table, exponents, at - WINDOW_BITS, at);
        spread_multiply(n, x, x, factor);
    }
    scratch_release(scratch, mark);
    return ST_OK;
}
