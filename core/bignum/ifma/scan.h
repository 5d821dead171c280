/*
 * Constant-time table look-up, with a secret index in each lane. A scan reads eight entries in
 * full and keeps the wanted one, if it is among them. It needs no multiplier, so it costs little
 * when its steps are spread through a squaring: see lane_mont_square_and_scan.
 */
#pragma once

#include "core/bignum/ifma/lanes.h"

#define SCAN_ENTRIES 8

struct lane_scan {
    const lanes *entries; /* one number after another */
    lanes *found;
    __mmask8 odd;                       /* the lanes whose index is odd */
    __mmask8 in_pair[SCAN_ENTRIES / 2]; /* the lanes that want one of each two entries */
};

/* A scan of the entries from `first`, a multiple of SCAN_ENTRIES, in a table of numbers. */
LANES_INLINE struct lane_scan scan_of(lanes *found, const lanes *table, size_t limbs, size_t first,
                                      lanes index)
{
    struct lane_scan scan = { .entries = table + first * limbs, .found = found };
    lanes pair = _mm512_srli_epi64(index, 1);

    scan.odd = _mm512_test_epi64_mask(index, lanes_all(1));
    UNROLLED
    for (size_t i = 0; i < SCAN_ENTRIES / 2; i++)
        scan.in_pair[i] = _mm512_cmpeq_epi64_mask(pair, lanes_all(first / 2 + i));
    return scan;
}

/* One step. The pins keep the masks off the loads: a masked load might skip memory it hides. */
LANES_INLINE void scan_limb(const struct lane_scan *scan, size_t limbs, size_t limb)
{
    const lanes *entry = scan->entries + limb;
    lanes found = lanes_pin(scan->found[limb]);

    UNROLLED
    for (size_t i = 0; i < SCAN_ENTRIES / 2; i++) {
        lanes even = lanes_pin(entry[2 * i * limbs]);
        lanes odd = lanes_pin(entry[(2 * i + 1) * limbs]);
        lanes either = _mm512_mask_blend_epi64(scan->odd, even, odd);

        found = lanes_pin(_mm512_mask_blend_epi64(scan->in_pair[i], found, either));
    }
    scan->found[limb] = found;
}
