/* Numbers cut into fields of 1 to 63 bits. Sizes and positions are public; values may be secret. */
#pragma once

#include "core/bignum/limbs.h"

/* The `width` bits from `low` upwards. Bits beyond the number are zero. */
static inline mp_limb_t limbs_field(const mp_limb_t *a, mp_size_t size, size_t low, size_t width)
{
    size_t index = low / LIMB_BITS, offset = low % LIMB_BITS;
    mp_limb_t field = index < (size_t)size ? a[index] >> offset : 0;

    if (offset + width > LIMB_BITS && index + 1 < (size_t)size)
        field |= a[index + 1] << (LIMB_BITS - offset);
    return field & (((mp_limb_t)1 << width) - 1);
}

/*
 * Fills `out` from as many fields as that takes, `stride` words apart and least significant first.
 * Returns the bits of the last field that are left over.
 */
static inline mp_limb_t limbs_pack(mp_limb_t *out, mp_size_t size, const mp_limb_t *fields,
                                   size_t stride, size_t width)
{
    double_limb pending = 0;
    size_t held = 0;

    for (mp_size_t i = 0; i < size; i++) {
        for (; held < LIMB_BITS; held += width, fields += stride)
            pending |= (double_limb)*fields << held;
        out[i] = (mp_limb_t)pending;
        pending >>= LIMB_BITS;
        held -= LIMB_BITS;
    }
    return (mp_limb_t)pending;
}
