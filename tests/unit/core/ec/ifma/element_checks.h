/* One curve's arithmetic in lanes against GMP's integers, with operands at their stated limits. */
#pragma once

#include <stdlib.h>

#include "core/ec/group.h"
#include "core/ec/ifma/element.h"
#include "tests/unit/core/ec/ifma/checks.h"

#define ROUNDS 200
#define LOOSE_LIMIT BIT(58)

static void value_of(mpz_t out, const struct element *a, int lane)
{
    mpz_set_ui(out, 0);
    for (int i = LIMBS; i-- > 0;) {
        long long limb = a->limb[i][lane];

        mpz_mul_2exp(out, out, LIMB52_BITS);
        (limb < 0 ? mpz_sub_ui : mpz_add_ui)(out, out, (unsigned long)llabs(limb));
    }
}

/* From 0 to 2 p, often at or next to a multiple of p, and with limbs of all zeros or all ones. */
static void draw_tight(const struct rng *rng, mpz_srcptr p, struct element *out)
{
    uint64_t random[LANE_COUNT][LIMBS];
    mpz_t value, limit;

    random_fill(rng, random, sizeof random);
    mpz_inits(value, limit, NULL);
    mpz_mul_ui(limit, p, 2);
    mpz_add_ui(limit, limit, 1);
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        for (int i = 0; i < LIMBS; i++) {
            uint64_t choices[] = { random[lane][i] & LIMB52_MASK, 0, LIMB52_MASK, LIMB52_MASK };

            out->limb[i][lane] = (long long)choices[random[lane][i] >> 62];
        }
        out->limb[LIMBS - 1][lane] &= BIT(TOP_BITS + 1) - 1;
        value_of(value, out, lane);
        if (random_below(rng, 4) == 0) {
            mpz_mul_ui(value, p, random_below(rng, 3));
            mpz_sub_ui(value, value, random_below(rng, 2));
        }
        mpz_mod(value, value, limit);
        for (int i = 0; i < LIMBS; i++, mpz_fdiv_q_2exp(value, value, LIMB52_BITS))
            out->limb[i][lane] = (long long)(mpz_get_ui(value) & LIMB52_MASK);
    }
    mpz_clears(value, limit, NULL);
}

/* Adds -p, 0 or p, and moves as much between the limbs as looseness allows. */
static void loosen(const struct rng *rng, struct element *out, const struct element *a)
{
    long long multiple = (long long)random_below(rng, 3) - 1;

    for (int i = 0; i < LIMBS; i++)
        out->limb[i] = a->limb[i] + multiple * prime_digits[i];
    for (int i = 0; i + 1 < LIMBS; i++) {
        long long moved = random_below(rng, 2) ? 61 : -61;

        out->limb[i] += moved * BIT(LIMB52_BITS);
        out->limb[i + 1] -= moved;
    }
}

/* Whether a lane is tight (or else loose), and equal modulo p to `expected`. */
static bool holds(mpz_srcptr p, const struct element *a, int lane, bool tight, mpz_srcptr expected)
{
    mpz_t value, limit;
    bool good = true;

    mpz_inits(value, limit, NULL);
    for (int i = 0; i < LIMBS; i++)
        good &=
            tight ? a->limb[i][lane] >> LIMB52_BITS == 0 : llabs(a->limb[i][lane]) < LOOSE_LIMIT;
    value_of(value, a, lane);
    good &= mpz_congruent_p(value, expected, p) != 0;
    mpz_sub(value, value, p);
    mpz_mul_ui(limit, p, tight ? 1 : 2);
    good &= mpz_cmpabs(value, limit) <= 0;
    mpz_clears(value, limit, NULL);
    return good;
}

static size_t wrong_products(mpz_srcptr p, const struct element in[static 4])
{
    struct element product, squared, sum, difference;
    mpz_t r_inverse, a, b, ab, cd;
    size_t wrong = 0;

    multiply_tight(&product, &in[0], &in[1]);
    square(&squared, &in[0]);
    multiply_two(&sum, &in[0], &in[1], 1, &in[2], &in[3]);
    carry(&sum);
    multiply_two(&difference, &in[0], &in[1], -1, &in[2], &in[3]);
    mpz_inits(r_inverse, a, b, ab, cd, NULL);
    mpz_setbit(r_inverse, (mp_bitcnt_t)LIMBS * LIMB52_BITS);
    mpz_invert(r_inverse, r_inverse, p);
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        value_of(a, &in[2], lane);
        value_of(b, &in[3], lane);
        mpz_mul(cd, a, b);
        mpz_mul(cd, cd, r_inverse);
        value_of(a, &in[0], lane);
        value_of(b, &in[1], lane);
        mpz_mul(ab, a, b);
        mpz_mul(ab, ab, r_inverse);
        wrong += !holds(p, &product, lane, true, ab);
        mpz_mul(a, a, a);
        mpz_mul(a, a, r_inverse);
        wrong += !holds(p, &squared, lane, false, a);
        mpz_add(a, ab, cd);
        wrong += !holds(p, &sum, lane, true, a);
        mpz_sub(a, ab, cd);
        wrong += !holds(p, &difference, lane, false, a);
    }
    mpz_clears(r_inverse, a, b, ab, cd, NULL);
    return wrong;
}

static size_t wrong_sums(const struct rng *rng, mpz_srcptr p, const struct element in[static 3])
{
    struct element loose[3], mixed, scaled, negative = in[0];
    mpz_t term, sum;
    size_t wrong = 0;

    for (size_t i = 0; i < COUNT_OF(loose); i++)
        loosen(rng, &loose[i], &in[i]);
    scale(&scaled, 16, &loose[0]);
    mix3(&mixed, 3, &loose[0], -4, &loose[1], -9, &loose[2]);
    element_negate_if(lanes_all(UINT64_MAX), &negative);
    mpz_inits(term, sum, NULL);
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        value_of(term, &in[0], lane);
        mpz_neg(sum, term);
        wrong += !holds(p, &negative, lane, true, sum);
        mpz_mul_ui(sum, term, 16);
        wrong += !holds(p, &scaled, lane, true, sum);
        mpz_mul_ui(sum, term, 3);
        value_of(term, &in[1], lane);
        mpz_submul_ui(sum, term, 4);
        value_of(term, &in[2], lane);
        mpz_submul_ui(sum, term, 9);
        wrong += !holds(p, &mixed, lane, true, sum);
    }
    mpz_clears(term, sum, NULL);
    return wrong;
}

static size_t wrong_residues(const struct rng *rng, mpz_srcptr p, const struct element *a)
{
    struct ec_number numbers[LANE_COUNT];
    struct ec_number *each[LANE_COUNT];
    struct element loose, loaded;
    mpz_t expected, value, view;
    size_t wrong = 0;

    for (int lane = 0; lane < LANE_COUNT; lane++)
        each[lane] = &numbers[lane];
    loosen(rng, &loose, a);
    element_store(each, LANE_COUNT, &loose);
    element_load(&loaded, (const struct ec_number *const *)each);
    mpz_inits(expected, value, NULL);
    for (int lane = 0; lane < LANE_COUNT; lane++) {
        value_of(expected, a, lane);
        mpz_mod(expected, expected, p);
        value_of(value, &loaded, lane);
        wrong += mpz_cmp(expected, mpz_roinit_n(view, numbers[lane].limb, WORDS)) != 0;
        wrong += mpz_cmp(expected, value) != 0;
        wrong += (element_zeros(&loose) >> lane & 1) != (mpz_sgn(expected) == 0);
    }
    mpz_clears(expected, value, NULL);
    return wrong;
}

static size_t count_wrong(const struct rng *rng, const struct ec_field *field)
{
    size_t wrong = 0;
    mpz_t p;

    mpz_roinit_n(p, field->modulus.limb, field->size);
    for (int round = 0; round < ROUNDS; round++) {
        struct element in[4];

        for (size_t i = 0; i < COUNT_OF(in); i++)
            draw_tight(rng, p, &in[i]);
        wrong += wrong_products(p, in) + wrong_sums(rng, p, in) + wrong_residues(rng, p, in);
    }
    return wrong;
}
