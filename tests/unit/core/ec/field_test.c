/* The unrolled field arithmetic, against GMP's integers. */
#include "core/ec/group.h"

#include <criterion/criterion.h>

#include "tests/unit/support/rng.h"

/* Limbs of all zeros and all ones come often: they make the long carries. */
static void draw(const struct rng *rng, const struct ec_field *field, struct ec_number *out)
{
    struct ec_number raw;
    mp_limb_t quotient;

    random_fill(rng, &raw, sizeof raw);
    for (mp_size_t i = 0; i < field->size; i++) {
        mp_limb_t choices[] = { raw.limb[i], 0, ~(mp_limb_t)0, 1 };

        raw.limb[i] = choices[raw.limb[i] >> 20 & 3];
    }
    mpn_tdiv_qr(&quotient, out->limb, 0, raw.limb, field->size, field->modulus.limb, field->size);
    if (random_below(rng, 2))
        field_negate_if(field, ct_mask_of_bit(1), out);
}

static bool is_residue(const struct ec_field *field, const struct ec_number *ours, mpz_t expected)
{
    mpz_t view;

    mpz_mod(expected, expected, mpz_roinit_n(view, field->modulus.limb, field->size));
    return mpz_cmp(expected, mpz_roinit_n(view, ours->limb, field->size)) == 0;
}

static bool agrees(const struct ec_field *field, struct ec_number a, struct ec_number b)
{
    struct ec_number sum, difference, product, square;
    mpz_t x, y, z;
    bool same;

    field_add(field, &sum, &a, &b);
    field_sub(field, &difference, &a, &b);
    field_mul(field, &product, &a, &b);
    field_enter(field, &product, &product);
    field_sqr(field, &square, &a);
    field_enter(field, &square, &square);
    mpz_roinit_n(x, a.limb, field->size);
    mpz_roinit_n(y, b.limb, field->size);
    mpz_init(z);
    mpz_add(z, x, y);
    same = is_residue(field, &sum, z);
    mpz_sub(z, x, y);
    same &= is_residue(field, &difference, z);
    mpz_mul(z, x, y);
    same &= is_residue(field, &product, z);
    mpz_mul(z, x, x);
    same &= is_residue(field, &square, z);
    field_enter(field, &product, &a);
    field_invert(field, &product, &product);
    field_leave(field, &product, &product);
    if (!mpz_invert(z, x, mpz_roinit_n(y, field->modulus.limb, field->size)))
        mpz_set_ui(z, 0);
    same &= is_residue(field, &product, z);
    mpz_clear(z);
    return same;
}

Test(ec_field, agrees_with_gmp)
{
    struct seeded_rng seed = { 1, 0 };
    struct rng rng = rng_seeded(&seed);

    for (size_t i = 0; i < 2 * EC_CURVE_COUNT; i++) {
        const struct ec_group *group = ec_group_prepare(&ec_curves[i / 2]);
        const struct ec_field *field = i % 2 ? &group->n : &group->p;
        size_t wrong = 0;

        for (int round = 0; round < 2000; round++) {
            struct ec_number a, b;

            draw(&rng, field, &a);
            draw(&rng, field, &b);
            wrong += !agrees(field, a, b);
        }
        cr_expect_eq(wrong, 0, "%s, field %zu", group->curve->name, i % 2);
    }
}
