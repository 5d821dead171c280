#include "tests/unit/core/bignum/ifma/checks.h"

#include <criterion/criterion.h>
#include <gmp.h>

#include "core/bignum/ifma/power.h"
#include "tests/unit/support/workspace.h"

/* Eight moduli and operands, both as integers and in lanes. */
struct bench {
    struct workspace *workspace;
    gmp_randstate_t random;
    size_t bits;
    struct lane_modulus modulus;
    lanes *a_lanes, *b_lanes, *out;
    mpz_t n[LANE_COUNT], a[LANE_COUNT], b[LANE_COUNT], r, expected, got;
};

static void put(lanes *out, size_t limbs, size_t lane, const mpz_t value)
{
    uint64_t digits[LIMB52_COUNT(4096)] = { 0 };

    mpz_export(digits, NULL, -1, sizeof *digits, 0, 64 - LIMB52_BITS, value);
    for (size_t i = 0; i < limbs; i++)
        out[i][lane] = (long long)digits[i];
}

static void bench_open(struct bench *bench, size_t bits)
{
    size_t limbs = LIMB52_COUNT(bits);
    lanes *numbers;

    bench->workspace = workspace_new(&backend_gmp, bits);
    cr_assert_not_null(numbers = lanes_take(&bench->workspace->scratch, 6 * limbs));
    bench->bits = bits;
    bench->modulus = (struct lane_modulus){ lanes_zero(), limbs, numbers, numbers + limbs };
    bench->a_lanes = numbers + 3 * limbs;
    bench->b_lanes = numbers + 4 * limbs;
    bench->out = numbers + 5 * limbs;
    gmp_randinit_default(bench->random);
    mpz_inits(bench->r, bench->expected, bench->got, NULL);
    mpz_setbit(bench->r, limbs * LIMB52_BITS);
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        mpz_inits(bench->n[lane], bench->a[lane], bench->b[lane], NULL);
}

static void bench_close(struct bench *bench)
{
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        mpz_clears(bench->n[lane], bench->a[lane], bench->b[lane], NULL);
    mpz_clears(bench->r, bench->expected, bench->got, NULL);
    gmp_randclear(bench->random);
    scratch_release(&bench->workspace->scratch, 0);
    workspace_free(bench->workspace);
}

void draw_operand(gmp_randstate_t random, mpz_t out, const mpz_t n)
{
    unsigned long kind = gmp_urandomm_ui(random, 16);

    if (kind < 8) {
        mpz_mul_ui(out, n, (kind + 1) / 2);
        mpz_sub_ui(out, out, kind % 2);
    } else {
        mpz_rrandomb(out, random, mpz_sizeinbase(n, 2) + 1);
    }
}

/* Lane 0 has the largest modulus of its length, and lane 1 the smallest. */
static void draw(struct bench *bench)
{
    size_t limbs = bench->modulus.limbs;

    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        mpz_ptr n = bench->n[lane];

        mpz_set_ui(n, 0);
        mpz_setbit(n, bench->bits - (lane != 0));
        if (lane == 0)
            mpz_sub_ui(n, n, 1);
        else if (lane > 1)
            (lane % 2 ? mpz_rrandomb : mpz_urandomb)(n, bench->random, bench->bits);
        mpz_setbit(n, bench->bits - 1);
        mpz_setbit(n, 0);
        mpz_invert(bench->got, n, bench->r);
        bench->modulus.inverse[lane] = (long long)(0 - mpz_get_ui(bench->got));
        draw_operand(bench->random, bench->a[lane], n);
        draw_operand(bench->random, bench->b[lane], n);
        put(bench->modulus.value, limbs, lane, n);
        put(bench->a_lanes, limbs, lane, bench->a[lane]);
        put(bench->b_lanes, limbs, lane, bench->b[lane]);
    }
}

/* `out` must be carried, below `bound` times n, and `expected` / R modulo n. */
static void expect_out(struct bench *bench, size_t lane, unsigned long bound, const char *what)
{
    uint64_t excess = 0;

    mpz_set_ui(bench->got, 0);
    for (size_t i = bench->modulus.limbs; i-- > 0;) {
        excess |= (uint64_t)bench->out[i][lane] >> LIMB52_BITS;
        mpz_mul_2exp(bench->got, bench->got, LIMB52_BITS);
        mpz_add_ui(bench->got, bench->got, (uint64_t)bench->out[i][lane]);
    }
    mpz_submul(bench->expected, bench->got, bench->r);
    mpz_tdiv_q(bench->got, bench->got, bench->n[lane]);
    if (excess || mpz_cmp_ui(bench->got, bound) >= 0 ||
        !mpz_divisible_p(bench->expected, bench->n[lane]))
        cr_assert_fail("%s is wrong in lane %zu at %zu bits", what, lane, bench->bits);
}

static void expect_products(struct bench *bench, mpz_t b[], unsigned long bound, const char *what)
{
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        mpz_mul(bench->expected, bench->a[lane], b[lane]);
        expect_out(bench, lane, bound, what);
    }
}

void check_lane_arithmetic(size_t bits)
{
    struct bench bench;

    bench_open(&bench, bits);
    for (size_t round = 0; round < 100; round++) {
        draw(&bench);
        lane_mont_square(&bench.modulus, bench.out, bench.a_lanes);
        expect_products(&bench, bench.a, 2, "a square");
        lane_mont_multiply(&bench.modulus, bench.out, bench.a_lanes, bench.b_lanes);
        expect_products(&bench, bench.b, 2, "a product");
        lane_mont_finish(&bench.modulus, bench.out);
        expect_products(&bench, bench.b, 1, "a finished product");
    }
    bench_close(&bench);
}

/* The base is `a`, and the exponent is the low bits of `b`. */
void check_lane_powers(size_t bits)
{
    const size_t lengths[] = { 1, 5, 6, 53, 104, 261 };
    struct bench bench;

    bench_open(&bench, bits);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        size_t limbs = bench.modulus.limbs;

        draw(&bench);
        for (size_t lane = 0; lane < LANE_COUNT; lane++) {
            mpz_tdiv_r_2exp(bench.b[lane], bench.b[lane], lengths[i]);
            put(bench.b_lanes, limbs, lane, bench.b[lane]);
            mpz_mod(bench.got, bench.r, bench.n[lane]);
            put(bench.a_lanes, limbs, lane, bench.got);
            mpz_mul(bench.got, bench.got, bench.a[lane]);
            mpz_mod(bench.got, bench.got, bench.n[lane]);
            put(bench.out, limbs, lane, bench.got);
        }
        cr_assert_eq(lane_power_secret(&bench.modulus, bench.out, bench.a_lanes, bench.b_lanes,
                                       lengths[i], &bench.workspace->scratch),
                     ST_OK);
        for (size_t lane = 0; lane < LANE_COUNT; lane++) {
            mpz_powm(bench.expected, bench.a[lane], bench.b[lane], bench.n[lane]);
            mpz_mul_2exp(bench.expected, bench.expected, 2 * limbs * LIMB52_BITS);
            expect_out(&bench, lane, 2, "a power");
        }
    }
    bench_close(&bench);
}
