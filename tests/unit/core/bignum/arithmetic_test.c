/* Our constant-time arithmetic against GMP's mpz, on operands with long runs of ones and zeros. */
#include <criterion/criterion.h>

#include "core/bignum/euclid.h"
#include "core/bignum/prime.h"
#include "core/bignum/radix61.h"
#include "tests/unit/support/workspace.h"

#define SIZE_MAX_TESTED 33

static struct workspace *workspace;
static gmp_randstate_t state;
static mpz_t m, a, b, want;
static mp_limb_t ml[SIZE_MAX_TESTED], al[SIZE_MAX_TESTED], bl[SIZE_MAX_TESTED];
static mp_limb_t got[2 * SIZE_MAX_TESTED];

static void set_up(void)
{
    workspace = workspace_new(&backend_gmp, 1);
    gmp_randinit_default(state);
    mpz_inits(m, a, b, want, NULL);
}

static void tear_down(void)
{
    mpz_clears(m, a, b, want, NULL);
    gmp_randclear(state);
    workspace_free(workspace);
}

TestSuite(bignum, .init = set_up, .fini = tear_down);

static void load(mp_limb_t *out, mp_size_t size, const mpz_t z)
{
    limbs_resize(out, size, mpz_limbs_read(z), mpz_size(z));
}

static bool got_wanted(mp_size_t size)
{
    mpz_t view;

    return mpz_cmp(mpz_roinit_n(view, got, size), want) == 0;
}

static bool got_residue(const struct mont *mont)
{
    mont_leave(mont, got, got);
    mpz_mod(want, want, m);
    return got_wanted(mont->modulus.size);
}

/* An odd m above 1, and a and b above 0. Every other m leaves top bits or limbs empty. */
static mp_size_t draw(int round)
{
    mp_size_t size = 1 + round % SIZE_MAX_TESTED;
    size_t bits = bits_in_limbs(size);

    mpz_rrandomb(m, state, round % 2 ? bits : 2 + gmp_urandomm_ui(state, bits - 1));
    mpz_setbit(m, 0);
    mpz_rrandomb(a, state, bits);
    mpz_rrandomb(b, state, 1 + gmp_urandomm_ui(state, bits));
    load(ml, size, m);
    load(al, size, a);
    load(bl, size, b);
    return size;
}

Test(bignum, montgomery_agrees_with_mpz)
{
    for (int round = 0; round < 400; round++) {
        mp_size_t size = draw(round);
        mp_limb_t wide[2 * SIZE_MAX_TESTED];
        struct mont mont;

        cr_assert_eq(mont_open_value(&mont, ml, size, &workspace->scratch), ST_OK);
        limbs_mul(wide, al, size, bl, size);
        mont_enter(&mont, got, wide, 2 * size);
        mpz_mul(want, a, b);
        cr_assert(got_residue(&mont), "reduce %d", round);

        mont_enter(&mont, al, al, size);
        mpz_powm(want, a, b, m);
        cr_assert_eq(mont_pow(&mont, got, al, bl, mpz_sizeinbase(b, 2), &workspace->scratch),
                     ST_OK);
        cr_assert(got_residue(&mont), "power %d", round);
        mont_pow_public(&mont, got, al, bl, mpz_sizeinbase(b, 2));
        cr_assert(got_residue(&mont), "public power %d", round);

        mont_enter(&mont, bl, bl, size);
        mont_add(&mont, got, al, bl);
        mpz_add(want, a, b);
        cr_assert(got_residue(&mont), "add %d", round);
        mont_sub(&mont, got, al, bl);
        mpz_sub(want, a, b);
        cr_assert(got_residue(&mont), "subtract %d", round);
        scratch_release(&workspace->scratch, 0);
    }
}

/* Bases are given as they stand in Montgomery form, so that their runs of ones reach the kernel. */
Test(bignum, powers_in_radix_61_agree_with_mpz)
{
    for (int round = 0; round < 600; round++) {
        mp_size_t size = draw(15 + 8 * (round / 2 % 3) + round * SIZE_MAX_TESTED);
        size_t bits = 1 + (size_t)round % 70;
        struct mont mont;
        mpz_t r;

        cr_assert(radix61_takes(size));
        cr_assert_eq(mont_open_value(&mont, ml, size, &workspace->scratch), ST_OK);
        if (round % 5 == 0)
            mpz_set_si(a, round / 30 % 3 - 1);
        mpz_mod(a, a, m);
        load(got, size, a);
        cr_assert_eq(mont_pow(&mont, got, got, bl, bits, &workspace->scratch), ST_OK);

        mpz_init(r);
        mpz_setbit(r, bits_in_limbs(size));
        mpz_invert(want, r, m);
        mpz_mul(want, want, a);
        mpz_tdiv_r_2exp(b, b, bits);
        mpz_powm(want, want, b, m);
        mpz_mul(want, want, r);
        mpz_mod(want, want, m);
        mpz_clear(r);
        cr_assert(got_wanted(size), "power %d", round);
        scratch_release(&workspace->scratch, 0);
    }
}

/* Flips low bits, never the lowest, in the digits from `first` up to, but without, `end`. */
static void scramble_digits(mpz_t z, size_t first, size_t end)
{
    for (size_t digit = first; digit < end; digit++)
        for (size_t bit = 1; bit < 24; bit++)
            if (gmp_urandomb_ui(state, 1))
                mpz_combit(z, digit * DIGIT_BITS + bit);
}

/* Changes b, digit by digit, until the top byte of each digit of -factor b / m is all ones. */
static void fill_quotient(const mpz_t factor, size_t digits)
{
    mpz_t inverse;

    mpz_init(inverse);
    mpz_setbit(inverse, digits * DIGIT_BITS);
    mpz_invert(inverse, m, inverse);
    mpz_neg(inverse, inverse);
    for (size_t digit = 0; digit < digits; digit++) {
        size_t end = (digit + 1) * DIGIT_BITS;

        do {
            scramble_digits(b, digit, digit + 1);
            mpz_mul(want, factor, b);
            mpz_mul(want, want, inverse);
        } while (mpz_scan0(want, end - 8) < end);
    }
    mpz_clear(inverse);
}

/* Random operands fill a column to about a quarter. Here every product in it is nearly 2^122. */
Test(bignum, the_fullest_columns_in_radix_61_do_not_overflow)
{
    for (int round = 0; round < 6; round++) {
        mp_size_t size = 16 + 8 * (round / 2);
        size_t whole_digits = bits_in_limbs(size) / DIGIT_BITS;
        bool square = round % 2;
        mp_limb_t x[2 * SIZE_MAX_TESTED], y[2 * SIZE_MAX_TESTED];
        struct radix61_modulus n;
        struct mont mont;

        mpz_ui_pow_ui(m, 2, bits_in_limbs(size));
        mpz_sub_ui(m, m, 1);
        mpz_set(a, m);
        mpz_set(b, m);
        scramble_digits(m, 0, whole_digits);
        scramble_digits(a, 0, whole_digits);
        fill_quotient(square ? b : a, whole_digits);
        load(ml, size, m);
        load(al, size, a);
        load(bl, size, b);

        cr_assert_eq(mont_open_value(&mont, ml, size, &workspace->scratch), ST_OK);
        cr_assert(radix61_open(&n, &mont.modulus, &workspace->scratch));
        radix61_from_limbs(&n, x, al);
        radix61_from_limbs(&n, y, bl);
        radix61_multiply(&n, x, square ? y : x, y);
        got[size] = radix61_to_limbs(&n, got, x);

        mpz_mul(want, square ? b : a, b);
        mpz_import(a, size + 1, -1, sizeof *got, 0, 0, got);
        mpz_mul_2exp(a, a, n.digits * DIGIT_BITS);
        cr_assert(mpz_congruent_p(a, want, m), "product %d", round);
        scratch_release(&workspace->scratch, 0);
    }
}

Test(bignum, euclid_agrees_with_mpz)
{
    for (int round = 0; round < 200; round++) {
        mp_size_t size = draw(round);
        mp_limb_t remainder[SIZE_MAX_TESTED];
        enum status st;

        cr_assert_eq(limbs_public_bits(bl, size), mpz_sizeinbase(b, 2));
        limbs_divide(got, remainder, al, size, bl, size);
        mpz_fdiv_q(want, a, b);
        cr_assert(got_wanted(size), "divide %d", round);
        cr_assert_eq(limbs_lcm(got, al, bl, size, &workspace->scratch), ST_OK);
        mpz_lcm(want, a, b);
        cr_assert(got_wanted(2 * size), "lcm %d", round);
        st = limbs_invert_odd(got, ml, size, al, size, &workspace->scratch);
        cr_assert_eq(st, mpz_invert(want, m, a) ? ST_OK : ST_BAD_KEY);
        cr_assert(st != ST_OK || got_wanted(size), "invert %d", round);
    }
}

static bool passes(const mpz_t number)
{
    mp_size_t size = mpz_size(number);
    bool prime;

    load(ml, size, number);
    cr_assert_eq(prime_test(&prime, ml, size, 20, &workspace->rng, &workspace->scratch), ST_OK);
    return prime;
}

Test(bignum, miller_rabin_agrees_with_mpz)
{
    /* Small numbers, Carmichael's among them; then k 2^200 + 1, past the usual count of twos. */
    for (unsigned long odd = 3; odd < 3000; odd += 2) {
        mpz_set_ui(m, odd);
        cr_assert_eq(passes(m), mpz_probab_prime_p(m, 20) > 0, "%lu", odd);
        mpz_mul_2exp(m, m, 200);
        mpz_add_ui(m, m, 1);
        cr_assert_eq(passes(m), mpz_probab_prime_p(m, 20) > 0, "%lu shifted", odd);
    }
    mpz_set_ui(m, 3825123056546413051); /* deceives the first nine prime bases */
    cr_assert_not(passes(m));
}
