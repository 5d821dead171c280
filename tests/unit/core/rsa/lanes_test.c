/* The ifma back end against mpz and against the gmp back end. */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "core/rsa/backend.h"
#include "core/rsa/lane_constants.h"
#include "tests/unit/support/workspace.h"

#define BYTES_MAX 512
#define KEY_COUNT 5
#define BATCH_MAX 17 /* two full passes of public operations, and one more */

struct key {
    mpz_t n, e;
    struct rsa_public_key *public_key;
    struct rsa_private_key *private_key; /* or NULL */
};

static struct workspace *fast, *portable;
static gmp_randstate_t random_state;
static struct key keys[KEY_COUNT];
static size_t key_count;

static struct rsa_op ops[BATCH_MAX];
static const struct key *key_of[BATCH_MAX];
static uint8_t inputs[BATCH_MAX][BYTES_MAX], outputs[BATCH_MAX][BYTES_MAX + 1];

static const uint8_t zeros[BYTES_MAX];

static void begin(void)
{
    if (!backend_find("ifma")->usable())
        cr_skip_test("this processor has no AVX-512 IFMA");
    fast = workspace_new(backend_find("ifma"), 1);
    portable = workspace_new(&backend_gmp, 2);
    gmp_randinit_default(random_state);
}

static void drop_keys(void)
{
    for (; key_count > 0; key_count--) {
        struct key *key = &keys[key_count - 1];

        mpz_clears(key->n, key->e, NULL);
        free(key->public_key);
        free(key->private_key);
    }
}

static void end(void)
{
    drop_keys();
    gmp_randclear(random_state);
    workspace_free(fast);
    workspace_free(portable);
}

static struct bytes write_number(uint8_t *out, size_t len, const mpz_t value)
{
    memset(out, 0, len);
    mpz_export(out + len - mpz_sizeinbase(value, 256), NULL, 1, 1, 0, 0, value);
    return bytes_of(out, len);
}

/* Exponents that differ in length and in weight; the last ones span words. */
static void choose_exponent(mpz_t e, size_t index)
{
    const char *const exponents[KEY_COUNT] = { "10001", "3", "ffffffff", "10000000000000001",
                                               "b5c0fbcfec4d3b2fe9b5dba58189dbbd1" };

    mpz_set_str(e, exponents[index], 16);
}

static struct key *add_public_key(const mpz_t n, const mpz_t e)
{
    uint8_t n_bytes[BYTES_MAX], e_bytes[BYTES_MAX];
    struct rsa_parts parts = { .n = write_number(n_bytes, BYTES_MAX, n),
                               .e = write_number(e_bytes, BYTES_MAX, e) };
    struct key *key = &keys[key_count++];

    mpz_init_set(key->n, n);
    mpz_init_set(key->e, e);
    key->private_key = NULL;
    cr_assert_not_null(key->public_key = malloc(rsa_public_key_size(&parts)));
    cr_assert_eq(rsa_public_key_init(key->public_key, &parts, &fast->scratch), ST_OK);
    return key;
}

static struct key *add_private_key(const mpz_t p, const mpz_t q)
{
    mpz_t n, e, d, dp, dq, qinv, phi;
    uint8_t bytes[8][BYTES_MAX];

    mpz_inits(n, e, d, dp, dq, qinv, phi, NULL);
    mpz_mul(n, p, q);
    mpz_sub_ui(dp, p, 1);
    mpz_sub_ui(dq, q, 1);
    mpz_mul(phi, dp, dq);
    for (choose_exponent(e, key_count); !mpz_invert(d, e, phi);)
        mpz_add_ui(e, e, 2);
    mpz_mod(dp, d, dp);
    mpz_mod(dq, d, dq);
    mpz_invert(qinv, q, p);

    struct key *key = add_public_key(n, e);
    struct rsa_parts parts = {
        write_number(bytes[0], BYTES_MAX, n),  write_number(bytes[1], BYTES_MAX, e),
        write_number(bytes[2], BYTES_MAX, d),  write_number(bytes[3], BYTES_MAX, p),
        write_number(bytes[4], BYTES_MAX, q),  write_number(bytes[5], BYTES_MAX, dp),
        write_number(bytes[6], BYTES_MAX, dq), write_number(bytes[7], BYTES_MAX, qinv),
    };

    cr_assert_not_null(key->private_key = malloc(rsa_private_key_size(&parts)));
    cr_assert_eq(rsa_private_key_init(key->private_key, key->public_key, &parts, &fast->scratch),
                 ST_OK);
    mpz_clears(n, e, d, dp, dq, qinv, phi, NULL);
    return key;
}

/* The first prime after 2^bits + offset. */
static void init_prime_near(mpz_t prime, size_t bits, long offset)
{
    mpz_t power;

    mpz_init_set_si(prime, offset);
    mpz_init(power);
    mpz_setbit(power, bits);
    mpz_add(prime, prime, power);
    mpz_nextprime(prime, prime);
    mpz_clear(power);
}

/* Primes that are nearly all ones, nearly all zeros, and random; either may be the larger. */
static void add_private_keys(size_t bits)
{
    mpz_t high, low, any;

    init_prime_near(high, bits / 2, -(1L << 20));
    init_prime_near(low, bits / 2 - 1, 1L << 20);
    mpz_init(any);
    mpz_urandomb(any, random_state, bits / 2);
    mpz_setbit(any, bits / 2 - 1);
    mpz_nextprime(any, any);
    add_private_key(high, any);
    add_private_key(low, high);
    add_private_key(high, low);
    add_private_key(any, high);
    for (size_t i = 0; i < key_count; i++)
        cr_assert(fast->backend->rsa->takes_private(keys[i].private_key));
    mpz_clears(high, low, any, NULL);
}

/* 0, 1, n - 1, a multiple of a prime, long runs of ones and zeros, or anything. */
static void draw_input(mpz_t in, const struct key *key)
{
    unsigned long kind = gmp_urandomm_ui(random_state, 10);
    mpz_t prime;

    if (kind < 3) {
        mpz_set_si(in, (long)kind - 1);
    } else if (kind < 5 && key->private_key) {
        const struct modulus *half = kind == 3 ? &key->private_key->p : &key->private_key->q;

        mpz_mul_ui(in, mpz_roinit_n(prime, half->value, half->size), 12345);
    } else {
        (kind < 8 ? mpz_rrandomb : mpz_urandomb)(in, random_state, key->public_key->bits);
    }
    mpz_mod(in, in, key->n);
}

/* Outputs are left unaligned on purpose. */
static void draw_batch(size_t count)
{
    mpz_t in;

    mpz_init(in);
    for (size_t i = 0; i < count; i++) {
        const struct key *key = key_of[i] = &keys[(count + i) % key_count];

        draw_input(in, key);
        write_number(inputs[i], key->public_key->size, in);
        ops[i] = (struct rsa_op){ key->public_key, key->private_key, .in = inputs[i],
                                  .out = outputs[i] };
    }
    memset(outputs, 0xee, sizeof outputs);
    mpz_clear(in);
}

static void expect_power(const struct key *key, const uint8_t *base, const uint8_t *power)
{
    size_t size = key->public_key->size;
    uint8_t expected[BYTES_MAX];
    mpz_t x;

    mpz_init(x);
    mpz_import(x, size, 1, 1, 0, 0, base);
    cr_assert_lt(mpz_cmp(x, key->n), 0);
    mpz_powm(x, x, key->e, key->n);
    write_number(expected, size, x);
    cr_assert_arr_eq(power, expected, size);
    mpz_clear(x);
}

/* mpz judges every result, and the gmp back end repeats the last. */
static void check_batch(size_t count, bool signing)
{
    void (*operation)(struct workspace *, struct rsa_op[], size_t) =
        signing ? rsa_private : rsa_public;
    size_t size = keys[0].public_key->size;
    uint8_t repeated[BYTES_MAX];

    draw_batch(count);
    operation(fast, ops, count);
    for (size_t i = 0; i < count; i++) {
        cr_assert_eq(ops[i].status, ST_OK, "operation %zu of %zu", i, count);
        cr_assert_eq(outputs[i][size], 0xee);
        expect_power(key_of[i], signing ? outputs[i] : inputs[i], signing ? inputs[i] : outputs[i]);
    }
    ops[count - 1].out = repeated;
    operation(portable, &ops[count - 1], 1);
    cr_assert_eq(ops[count - 1].status, ST_OK);
    cr_assert_arr_eq(repeated, outputs[count - 1], size);
}

Test(rsa_lanes, public_operations_match_at_every_fill)
{
    mpz_t n, e;

    begin();
    mpz_inits(n, e, NULL);
    for (size_t bits = 2048; bits <= 4096; bits += 1024) {
        while (key_count < KEY_COUNT) {
            (key_count ? mpz_rrandomb : mpz_urandomb)(n, random_state, bits);
            mpz_setbit(n, bits - 1);
            mpz_setbit(n, 0);
            choose_exponent(e, key_count);
            cr_assert(fast->backend->rsa->takes_public(add_public_key(n, e)->public_key));
        }
        for (size_t count = 1; count <= BATCH_MAX; count++)
            check_batch(count, false);
        drop_keys();
    }
    mpz_clears(n, e, NULL);
    end();
}

static void check_signing(size_t bits, size_t most)
{
    begin();
    add_private_keys(bits);
    for (size_t count = 1; count <= most; count++)
        check_batch(count, true);
    for (size_t round = 0; round < 8; round++) {
        struct key first = keys[0]; /* the keys take turns to sign alone */

        memmove(keys, keys + 1, (key_count - 1) * sizeof *keys);
        keys[key_count - 1] = first;
        check_batch(1, true);
    }
    end();
}

Test(rsa_lanes, signatures_of_2048_bits_match_at_every_fill)
{
    check_signing(2048, BATCH_MAX);
}

Test(rsa_lanes, signatures_of_3072_bits_match_at_every_fill)
{
    check_signing(3072, 5);
}

Test(rsa_lanes, signatures_of_4096_bits_match_at_every_fill)
{
    check_signing(4096, 5);
}

Test(rsa_lanes, other_sizes_and_unbalanced_primes_fall_back)
{
    const size_t prime_bits[][2] = { { 1025, 1023 }, { 960, 1088 }, { 1024, 1023 }, { 512, 512 } };

    begin();
    for (size_t i = 0; i < COUNT_OF(prime_bits); i++) {
        mpz_t p, q;

        init_prime_near(p, prime_bits[i][0], -(1L << 20));
        init_prime_near(q, prime_bits[i][1], -(1L << 30));
        add_private_key(p, q);
        cr_expect_not(fast->backend->rsa->takes_private(keys[0].private_key));
        cr_expect_eq(fast->backend->rsa->takes_public(keys[0].public_key),
                     prime_bits[i][0] + prime_bits[i][1] == 2048);
        check_batch(2, true);
        drop_keys();
        mpz_clears(p, q, NULL);
    }
    end();
}

/* Signs with the first key damaged in one word: alone, and beside seven other operations. */
static void expect_fault_from(const uint64_t *word)
{
    size_t size = keys[0].public_key->size;

    for (size_t count = 1; count <= 8; count += 7) {
        draw_batch(8);
        random_fill(&fast->rng, inputs[0], size);
        inputs[0][0] = 1;
        *(uint64_t *)word ^= 1 << 9;
        rsa_private(fast, ops, count);
        *(uint64_t *)word ^= 1 << 9;
        cr_assert_eq(ops[0].status, ST_FAULT);
        cr_assert_arr_eq(outputs[0], zeros, size);
        for (size_t i = 1; i < count; i++)
            cr_assert(key_of[i] == key_of[0] || ops[i].status == ST_OK);
    }
}

Test(rsa_lanes, a_damaged_constant_releases_no_signature_and_spares_other_lanes)
{
    begin();
    add_private_keys(2048);

    const struct rsa_private_key *key = keys[0].private_key;
    const uint64_t *others[] = { key->p.value, key->q.value, &key->p.inverse, &key->q.inverse,
                                 key->dp,      key->dq,      key->qinv };

    for (size_t i = 0; i < rsa_lane_private_words(2048); i++)
        expect_fault_from(&key->lane_constants[i]);
    for (size_t i = 0; i < rsa_lane_public_words(2048); i++)
        expect_fault_from(&key->public_key->lane_constants[i]);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        expect_fault_from(others[i]);
    end();
}

static void expect_refusal(size_t count, enum status status)
{
    draw_batch(count);
    memset(inputs[0], 1, BYTES_MAX);
    rsa_private(fast, ops, count);
    cr_assert_eq(ops[0].status, status);
    cr_assert_arr_eq(outputs[0], zeros, keys[0].public_key->size);
}

static void check_refusals(size_t count, size_t too_little_room)
{
    begin();
    add_private_keys(2048);

    /* A factor of zero for either prime spoils the result only if it is really applied. */
    for (size_t half = 0; half < 2; half++) {
        uint8_t factors[2][128] = { 0 };
        struct scripted_rng script = { bytes_of(factors, sizeof factors), portable->rng };

        factors[half][0] = 7;
        fast->rng = rng_scripted(&script);
        expect_refusal(count, ST_FAULT);
    }
    fast->rng = rng_failing;
    expect_refusal(count, ST_SYSTEM);

    fast->rng = portable->rng;
    for (fast->scratch.size = 0; fast->scratch.size < too_little_room; fast->scratch.size += 256)
        expect_refusal(count, ST_NO_MEMORY);
    fast->scratch.size = SCRATCH_SIZE;
    end();
}

Test(rsa_lanes, nothing_is_signed_alone_without_blinding_or_without_room)
{
    check_refusals(1, (size_t)12 * 1024);
}

Test(rsa_lanes, nothing_is_signed_in_a_pass_without_blinding_or_without_room)
{
    check_refusals(4, (size_t)40 * 1024);
}
