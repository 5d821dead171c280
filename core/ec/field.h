/*
 * Arithmetic modulo a curve's p or n, in constant time in the operands. It is Montgomery's, as in
 * core/bignum/mont.h, but unrolled for each size: at four to nine limbs a call into GMP costs as
 * much as the work. Operands are below the modulus, and `out` may be any of them.
 */
#pragma once

#include "core/bignum/limbs.h"

#define EC_LIMBS_MAX 9

/* Only the low `size` limbs mean anything. */
struct ec_number {
    mp_limb_t limb[EC_LIMBS_MAX];
};

struct ec_field;

typedef void field_operation(const struct ec_field *field, struct ec_number *out,
                             const struct ec_number *a, const struct ec_number *b);

struct field_kernels {
    field_operation *add, *sub, *mul;
    void (*sqr)(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);
};

struct ec_field {
    struct field_kernels kernels;
    mp_size_t size;    /* in limbs: 4, 6 or 9 */
    mp_limb_t inverse; /* -1 / modulus mod 2^64 */
    struct ec_number modulus;
    struct ec_number one;       /* R mod modulus, for R = 2^(64 * size) */
    struct ec_number r_squared; /* R^2 mod modulus */
};

/* For a prime of 256, 384 or 521 bits. */
void field_init(struct ec_field *field, struct bytes modulus);

/* The kernels for a field whose size and modulus are set. */
struct field_kernels field_kernels_for(const struct ec_field *field);

static inline void field_add(const struct ec_field *field, struct ec_number *out,
                             const struct ec_number *a, const struct ec_number *b)
{
    field->kernels.add(field, out, a, b);
}

static inline void field_sub(const struct ec_field *field, struct ec_number *out,
                             const struct ec_number *a, const struct ec_number *b)
{
    field->kernels.sub(field, out, a, b);
}

/* a b / R: so the product is plain if just one factor is in Montgomery form. */
static inline void field_mul(const struct ec_field *field, struct ec_number *out,
                             const struct ec_number *a, const struct ec_number *b)
{
    field->kernels.mul(field, out, a, b);
}

static inline void field_sqr(const struct ec_field *field, struct ec_number *out,
                             const struct ec_number *a)
{
    field->kernels.sqr(field, out, a);
}

void field_triple(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);
void field_negate_if(const struct ec_field *field, mp_limb_t mask, struct ec_number *a);

/* In place, for a number below twice the modulus. */
void field_reduce(const struct ec_field *field, struct ec_number *a);

/* Into Montgomery form and out of it. */
void field_enter(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);
void field_leave(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);

/* Masks. The last is for 0 < a < modulus, and takes any a. */
mp_limb_t field_is_zero(const struct ec_field *field, const struct ec_number *a);
mp_limb_t field_equal(const struct ec_field *field, const struct ec_number *a,
                      const struct ec_number *b);
mp_limb_t field_is_unit(const struct ec_field *field, const struct ec_number *a);

/* Reads big-endian bytes of any length. The mask tells whether they are below the modulus. */
mp_limb_t field_read(const struct ec_field *field, struct ec_number *out, struct bytes number);

/* In Montgomery form, for a modulus that is 3 mod 4. If a has no root, `out` is not one. */
void field_sqrt(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);

/* In Montgomery form. Zero gives zero. */
void field_invert(const struct ec_field *field, struct ec_number *out, const struct ec_number *a);

/*
 * Inverts `count` numbers (at least 1) in Montgomery form for the price of one inversion and three
 * products each. `out` must not overlap `in`. One zero among them makes every result zero.
 */
void field_invert_all(const struct ec_field *field, struct ec_number *out,
                      const struct ec_number *in, size_t count);
