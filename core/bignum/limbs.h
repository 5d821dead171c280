/*
 * Unsigned numbers of a fixed count of limbs, least significant first. Sizes are public and at
 * least 1. Values are secret: none steers a branch or an address. Tests give masks
 * (core/base/ct.h).
 */
#pragma once

#include <gmp.h>

#include "core/base/bytes.h"
#include "core/base/ct.h"
#include "core/base/scratch.h"

#define LIMB_BITS 64
#define LIMB_BYTES 8

_Static_assert(GMP_NUMB_BITS == LIMB_BITS && sizeof(mp_limb_t) == LIMB_BYTES,
               "GMP must have 64-bit limbs");

__extension__ typedef unsigned __int128 double_limb;

static inline mp_size_t limbs_for_bits(size_t bits)
{
    return (mp_size_t)((bits + LIMB_BITS - 1) / LIMB_BITS);
}

static inline size_t bits_in_limbs(mp_size_t size)
{
    return (size_t)size * LIMB_BITS;
}

/* A number that is zero, or NULL when there is no room. */
static inline mp_limb_t *limbs_take(struct scratch *scratch, mp_size_t size)
{
    return scratch_take(scratch, (size_t)size * LIMB_BYTES);
}

static inline mp_limb_t limbs_bit(const mp_limb_t *a, size_t position)
{
    return (a[position / LIMB_BITS] >> (position % LIMB_BITS)) & 1;
}

/* 1 / odd mod 2^64. */
mp_limb_t limb_invert(mp_limb_t odd);

/* Reads big-endian bytes of any length. Keeps the low limbs, and tells whether they are all. */
mp_limb_t limbs_from_bytes(mp_limb_t *out, mp_size_t size, struct bytes number);

/* Writes the low `len` bytes, big-endian, with leading zeros as needed. */
void limbs_to_bytes(uint8_t *out, size_t len, const mp_limb_t *a, mp_size_t size);

/* These two make the LENGTH public: the position of the top bit plus one, or 0 for zero. */
size_t limbs_public_bits(const mp_limb_t *a, mp_size_t size);
size_t number_public_bits(struct bytes number);

void limbs_set(mp_limb_t *out, mp_size_t size, mp_limb_t value);

/* Copies the low limbs, or fills up with zeros. */
void limbs_resize(mp_limb_t *out, mp_size_t out_size, const mp_limb_t *a, mp_size_t size);

/* Leaves `out` alone unless the mask is set. */
void limbs_copy_if(mp_limb_t mask, mp_limb_t *out, const mp_limb_t *a, mp_size_t size);

mp_limb_t limbs_equal(const mp_limb_t *a, const mp_limb_t *b, mp_size_t size);
mp_limb_t limbs_equal_limb(const mp_limb_t *a, mp_size_t size, mp_limb_t b);
mp_limb_t limbs_less(const mp_limb_t *a, const mp_limb_t *b, mp_size_t size);

/* In place, modulo 2^(64 * size). */
void limbs_add_limb(mp_limb_t *a, mp_size_t size, mp_limb_t b);
void limbs_sub_limb(mp_limb_t *a, mp_size_t size, mp_limb_t b);

/* `out` has a_size + b_size limbs and overlaps neither factor. Either may be the longer. */
void limbs_mul(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size, const mp_limb_t *b,
               mp_size_t b_size);

/* Divides a, which is not zero, by 2 until it is odd. The count that it returns is secret. */
mp_limb_t limbs_make_odd(mp_limb_t *a, mp_size_t size);

/* Turns a mask into a verdict that may steer a branch. Each caller says why that is safe. */
static inline bool mask_reveal(mp_limb_t mask)
{
    CT_PUBLIC(&mask, sizeof mask); /* for the caller's reason */
    return mask != 0;
}
