#include "core/ec/field.h"

#include <sodium.h>

#define POWER_WINDOW 4

static const struct ec_number zero;
static const struct ec_number plain_one = { { 1 } };

static void times_r(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    *out = *a;
    for (size_t i = 0; i < bits_in_limbs(field->size); i++)
        field_add(field, out, out, out);
}

void field_init(struct ec_field *field, struct bytes modulus)
{
    field->size = limbs_for_bits(8 * modulus.len);
    (void)limbs_from_bytes(field->modulus.limb, EC_LIMBS_MAX, modulus);
    field->inverse = 0 - limb_invert(field->modulus.limb[0]);
    field->kernels = field_kernels_for(field);
    times_r(field, &field->one, &plain_one);
    times_r(field, &field->r_squared, &field->one);
}

void field_triple(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    struct ec_number twice;

    field_add(field, &twice, a, a);
    field_add(field, out, &twice, a);
}

void field_negate_if(const struct ec_field *field, mp_limb_t mask, struct ec_number *a)
{
    struct ec_number negative;

    field_sub(field, &negative, &zero, a);
    limbs_copy_if(mask, a->limb, negative.limb, field->size);
}

void field_reduce(const struct ec_field *field, struct ec_number *a)
{
    field_add(field, a, a, &zero);
}

void field_enter(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    field_mul(field, out, a, &field->r_squared);
}

void field_leave(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    field_mul(field, out, a, &plain_one);
}

mp_limb_t field_is_zero(const struct ec_field *field, const struct ec_number *a)
{
    return field_equal(field, a, &zero);
}

mp_limb_t field_equal(const struct ec_field *field, const struct ec_number *a,
                      const struct ec_number *b)
{
    return limbs_equal(a->limb, b->limb, field->size);
}

mp_limb_t field_is_unit(const struct ec_field *field, const struct ec_number *a)
{
    return ~field_is_zero(field, a) & limbs_less(a->limb, field->modulus.limb, field->size);
}

mp_limb_t field_read(const struct ec_field *field, struct ec_number *out, struct bytes number)
{
    mp_limb_t fits = limbs_from_bytes(out->limb, field->size, number);

    return fits & limbs_less(out->limb, field->modulus.limb, field->size);
}

/* The exponent is public: it steers branches and addresses. */
static void power(const struct ec_field *field, struct ec_number *out, const struct ec_number *base,
                  const struct ec_number *exponent)
{
    struct ec_number powers[1 << POWER_WINDOW];
    size_t bits = limbs_public_bits(exponent->limb, field->size);

    powers[0] = field->one;
    for (size_t i = 1; i < COUNT_OF(powers); i++)
        field_mul(field, &powers[i], &powers[i - 1], base);
    *out = field->one;
    for (size_t window = (bits + POWER_WINDOW - 1) / POWER_WINDOW; window-- > 0;) {
        size_t at = window * POWER_WINDOW;
        size_t digit = (exponent->limb[at / LIMB_BITS] >> at % LIMB_BITS) % COUNT_OF(powers);

        for (int i = 0; i < POWER_WINDOW; i++)
            field_sqr(field, out, out);
        if (digit != 0)
            field_mul(field, out, out, &powers[digit]);
    }
    sodium_memzero(powers, sizeof powers);
}

void field_sqrt(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    struct ec_number exponent = { 0 }; /* (modulus + 1) / 4 */

    (void)mpn_rshift(exponent.limb, field->modulus.limb, field->size, 2);
    limbs_add_limb(exponent.limb, field->size, 1);
    power(field, out, a, &exponent);
}

/* Montgomery's trick. */
void field_invert_all(const struct ec_field *field, struct ec_number *out,
                      const struct ec_number *in, size_t count)
{
    struct ec_number inverse; /* of the product of those not yet done */

    out[0] = in[0];
    for (size_t i = 1; i < count; i++)
        field_mul(field, &out[i], &out[i - 1], &in[i]);
    field_invert(field, &inverse, &out[count - 1]);
    for (size_t i = count - 1; i > 0; i--) {
        field_mul(field, &out[i], &out[i - 1], &inverse);
        field_mul(field, &inverse, &inverse, &in[i]);
    }
    out[0] = inverse;
    sodium_memzero(&inverse, sizeof inverse);
}
