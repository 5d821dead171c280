#include <criterion/criterion.h>

#include "core/bignum/ifma/spread_power.h"
#include "core/bignum/limbs.h"
#include "tests/unit/core/bignum/ifma/checks.h"
#include "tests/unit/support/workspace.h"

#define WORDS_MAX (4096 / LIMB_BITS + 1)

/* A modulus and two operands for each way, both as integers and spread. */
struct trial {
    struct workspace *workspace;
    gmp_randstate_t random;
    size_t bits, ways;
    struct modulus moduli[SPREAD_WAYS_MAX];
    struct spread_modulus modulus;
    lanes *a_spread, *b_spread, *out;
    mpz_t n[SPREAD_WAYS_MAX], a[SPREAD_WAYS_MAX], b[SPREAD_WAYS_MAX], r, expected, got;
};

static void put(const struct trial *trial, lanes *out, size_t way, const mpz_t value)
{
    spread_load(&trial->modulus, out, way, mpz_limbs_read(value), (mp_size_t)mpz_size(value), 0);
}

/* The largest of its length, the smallest, long runs of ones and zeros, or anything. */
static void draw_modulus(struct trial *trial, size_t way)
{
    unsigned long kind = gmp_urandomm_ui(trial->random, 6);
    mpz_ptr n = trial->n[way];

    mpz_set_si(n, kind == 0 ? -1 : 0);
    mpz_fdiv_r_2exp(n, n, trial->bits);
    if (kind > 1)
        (kind < 5 ? mpz_rrandomb : mpz_urandomb)(n, trial->random, trial->bits);
    mpz_setbit(n, trial->bits - 1);
    mpz_setbit(n, 0);
    trial->moduli[way] = (struct modulus){ .size = (mp_size_t)mpz_size(n),
                                           .inverse = 0 - limb_invert(mpz_get_ui(n)),
                                           .value = mpz_limbs_read(n) };
}

static void draw(struct trial *trial)
{
    const struct modulus *const moduli[] = { &trial->moduli[0], &trial->moduli[1] };
    struct scratch *scratch = &trial->workspace->scratch;

    scratch_release(scratch, 0);
    for (size_t way = 0; way < trial->ways; way++)
        draw_modulus(trial, way);
    cr_assert(spread_open(&trial->modulus, moduli, trial->ways, scratch));
    trial->a_spread = spread_take(&trial->modulus, scratch);
    trial->b_spread = spread_take(&trial->modulus, scratch);
    cr_assert_not_null(trial->out = spread_take(&trial->modulus, scratch));
    for (size_t way = 0; way < trial->ways; way++) {
        draw_operand(trial->random, trial->a[way], trial->n[way]);
        draw_operand(trial->random, trial->b[way], trial->n[way]);
        put(trial, trial->a_spread, way, trial->a[way]);
        put(trial, trial->b_spread, way, trial->b[way]);
    }
}

/* Reads one way of `out`, spare elements included, into `got`. */
static void get(struct trial *trial, size_t way)
{
    mpz_set_ui(trial->got, 0);
    for (size_t i = trial->modulus.vectors * LANE_COUNT / trial->ways; i-- > 0;) {
        size_t at = i * trial->ways + way;
        uint64_t limb = (uint64_t)trial->out[at / LANE_COUNT][at % LANE_COUNT];

        if (limb > LIMB52_MASK)
            cr_assert_fail("limb %zu is not carried", i);
        mpz_mul_2exp(trial->got, trial->got, LIMB52_BITS);
        mpz_add_ui(trial->got, trial->got, limb);
    }
}

/* `out` must be below 2n, must be `expected` / R modulo n, and must be stored reduced. */
static void expect_out(struct trial *trial, size_t way, const char *what)
{
    mp_limb_t words[WORDS_MAX];
    mpz_t stored;

    get(trial, way);
    spread_store(&trial->modulus, words, trial->out, way);
    mpz_submul(trial->expected, trial->got, trial->r);
    if (mpz_cmp(trial->got, trial->n[way]) >= 0)
        mpz_sub(trial->got, trial->got, trial->n[way]);
    if (mpz_cmp(trial->got, trial->n[way]) >= 0 ||
        !mpz_divisible_p(trial->expected, trial->n[way]) ||
        mpz_cmp(trial->got, mpz_roinit_n(stored, words, trial->moduli[way].size)) != 0)
        cr_assert_fail("%s is wrong in way %zu at %zu bits", what, way, trial->bits);
}

static void check_sum_and_product(struct trial *trial)
{
    spread_add(&trial->modulus, trial->out, trial->a_spread, trial->b_spread);
    for (size_t way = 0; way < trial->ways; way++) {
        get(trial, way);
        mpz_add(trial->expected, trial->a[way], trial->b[way]);
        cr_assert_eq(mpz_cmp(trial->got, trial->expected), 0);
    }
    spread_multiply(&trial->modulus, trial->out, trial->a_spread, trial->b_spread);
    for (size_t way = 0; way < trial->ways; way++) {
        mpz_mul(trial->expected, trial->a[way], trial->b[way]);
        expect_out(trial, way, "a product");
    }
}

/* The base is `a`, and the exponent is the low bits of n. */
static void check_power(struct trial *trial, size_t bits)
{
    const mp_limb_t *const exponents[] = { trial->moduli[0].value, trial->moduli[1].value };

    for (size_t way = 0; way < trial->ways; way++) {
        mpz_mod(trial->got, trial->r, trial->n[way]);
        put(trial, trial->b_spread, way, trial->got);
        mpz_mul(trial->got, trial->got, trial->a[way]);
        mpz_mod(trial->got, trial->got, trial->n[way]);
        put(trial, trial->out, way, trial->got);
    }
    cr_assert_eq(spread_power_secret(&trial->modulus, trial->out, trial->b_spread, exponents, bits,
                                     &trial->workspace->scratch),
                 ST_OK);
    for (size_t way = 0; way < trial->ways; way++) {
        mpz_tdiv_r_2exp(trial->expected, trial->n[way], bits);
        mpz_powm(trial->expected, trial->a[way], trial->expected, trial->n[way]);
        mpz_mul(trial->expected, trial->expected, trial->r);
        mpz_mul(trial->expected, trial->expected, trial->r);
        expect_out(trial, way, "a power");
    }
}

static void check_kernel(size_t bits, size_t ways)
{
    const size_t exponent_bits[] = { 1, 5, 6, 64, 65, 261 };
    struct trial trial = { .workspace = workspace_new(&backend_gmp, 1),
                           .bits = bits,
                           .ways = ways };

    gmp_randinit_default(trial.random);
    mpz_inits(trial.r, trial.expected, trial.got, NULL);
    mpz_setbit(trial.r, LIMB52_COUNT(bits) * LIMB52_BITS);
    for (size_t way = 0; way < ways; way++)
        mpz_inits(trial.n[way], trial.a[way], trial.b[way], NULL);
    for (size_t round = 0; round < 1000; round++) {
        draw(&trial);
        check_sum_and_product(&trial);
        if (round < COUNT_OF(exponent_bits))
            check_power(&trial, exponent_bits[round]);
    }
    for (size_t way = 0; way < ways; way++)
        mpz_clears(trial.n[way], trial.a[way], trial.b[way], NULL);
    mpz_clears(trial.r, trial.expected, trial.got, NULL);
    gmp_randclear(trial.random);
    scratch_release(&trial.workspace->scratch, 0);
    workspace_free(trial.workspace);
}

void check_spread_arithmetic(size_t bits)
{
    if (bits >= 2048)
        check_kernel(bits, 1);
    if (bits <= 2048)
        check_kernel(bits, 2);
}
