/* Making, checking, recovering and using RSA keys, judged by GMP's mpz. */
#include <criterion/criterion.h>

#include "core/rsa/keygen.h"
#include "core/rsa/raw.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

enum {
    N,
    E,
    D,
    P,
    Q,
    DP,
    DQ,
    QINV,
    PARTS
};

static struct workspace *workspace;
static gmp_randstate_t state;
static mpz_t z[PARTS], x, y;
static uint8_t storage[PARTS][RSA_BYTES_MAX + 1];
static struct rsa_parts parts;
static struct bytes *const part[PARTS] = { &parts.n, &parts.e,  &parts.d,  &parts.p,
                                           &parts.q, &parts.dp, &parts.dq, &parts.qinv };
static struct rsa_public_key *public_key;
static struct rsa_private_key *private_key;

static void set_up(void)
{
    workspace = workspace_new(&backend_gmp, 2);
    gmp_randinit_default(state);
    mpz_inits(z[N], z[E], z[D], z[P], z[Q], z[DP], z[DQ], z[QINV], x, y, NULL);
}

static void tear_down(void)
{
    mpz_clears(z[N], z[E], z[D], z[P], z[Q], z[DP], z[DQ], z[QINV], x, y, NULL);
    gmp_randclear(state);
    free(public_key);
    free(private_key);
    workspace_free(workspace);
}

TestSuite(rsa_key, .init = set_up, .fini = tear_down);

static struct bytes put(uint8_t *out, size_t len, const mpz_t number)
{
    memset(out, 0, len);
    mpz_export(out + len - mpz_sizeinbase(number, 256), NULL, 1, 1, 0, 0, number);
    return bytes_of(out, len);
}

static void get(mpz_t number, struct bytes in)
{
    mpz_import(number, in.len, 1, 1, 0, 0, in.data);
}

/* The other numbers from p, q and e, with d modulo phi or the lcm as `combine` has it. */
static bool derive(void (*combine)(mpz_ptr, mpz_srcptr, mpz_srcptr))
{
    mpz_mul(z[N], z[P], z[Q]);
    mpz_sub_ui(x, z[P], 1);
    mpz_sub_ui(y, z[Q], 1);
    combine(z[D], x, y);
    if (!mpz_invert(z[D], z[E], z[D]) || !mpz_invert(z[QINV], z[Q], z[P]))
        return false;
    mpz_mod(z[DP], z[D], x);
    mpz_mod(z[DQ], z[D], y);
    return true;
}

static void store_parts(void)
{
    for (int i = 0; i < PARTS; i++)
        *part[i] = put(storage[i], sizeof storage[i], z[i]);
}

static void build_key(size_t p_bits, size_t q_bits, size_t e_bits)
{
    mpz_rrandomb(z[P], state, p_bits);
    mpz_urandomb(z[Q], state, q_bits - 1);
    mpz_setbit(z[Q], q_bits - 1);
    mpz_setbit(z[Q], q_bits - 2);
    mpz_nextprime(z[P], z[P]);
    mpz_nextprime(z[Q], z[Q]);
    mpz_rrandomb(z[E], state, e_bits);
    for (mpz_setbit(z[E], 0); !derive(mpz_mul);)
        mpz_add_ui(z[E], z[E], 2);
    store_parts();
}

static void load_key(void)
{
    public_key = realloc(public_key, rsa_public_key_size(&parts));
    private_key = realloc(private_key, rsa_private_key_size(&parts));
    cr_assert_eq(rsa_public_key_init(public_key, &parts, &workspace->scratch), ST_OK);
    cr_assert_eq(rsa_private_key_init(private_key, public_key, &parts, &workspace->scratch), ST_OK);
}

/* Whatever the status, the output must be the right signature or zeros. */
static enum status sign(const mpz_t message)
{
    uint8_t in[RSA_BYTES_MAX], out[RSA_BYTES_MAX];
    struct rsa_op op = { public_key, private_key, .in = in, .out = out };

    put(in, public_key->size, message);
    memset(out, 0xff, sizeof out);
    rsa_private(workspace, &op, 1);
    get(y, bytes_of(out, public_key->size));
    if (op.status != ST_OK) {
        cr_assert_eq(mpz_sgn(y), 0);
        return op.status;
    }
    mpz_powm(y, y, z[E], z[N]);
    cr_assert_eq(mpz_cmp(y, message), 0);
    return ST_OK;
}

Test(rsa_key, odd_shapes_are_checked_recovered_and_sign)
{
    static const size_t shapes[][3] = { { 256, 256, 2 },   { 513, 512, 17 }, { 512, 519, 900 },
                                        { 900, 130, 65 },  { 70, 700, 17 },  { 600, 2, 17 },
                                        { 1024, 1024, 33 } };
    const char *why = "";

    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        build_key(shapes[i][0], shapes[i][1], shapes[i][2]);
        cr_assert_eq(rsa_check_parts(workspace, &parts, &why), ST_OK, "%zu: %s", i, why);
        load_key();
        FOR_EACH_BACKEND (backend) {
            workspace->backend = backend;
            for (int round = 0; round < 12; round++) {
                mpz_rrandomb(x, state, public_key->bits - 1);
                cr_assert_eq(sign(x), ST_OK);
            }
            mpz_sub_ui(x, z[N], 1);
            cr_assert_eq(sign(x), ST_OK);
            cr_assert_eq(sign(z[P]), ST_OK);
            cr_assert_eq(sign(z[N]), ST_BAD_REQUEST);
        }
        parts = (struct rsa_parts){ .n = parts.n, .e = parts.e, .d = parts.d };
        cr_assert_eq(rsa_recover_parts(workspace, &parts), ST_OK, "%zu", i);
        get(x, parts.p);
        cr_assert_eq(mpz_cmp(x, mpz_cmp(z[P], z[Q]) > 0 ? z[P] : z[Q]), 0);
        scratch_release(&workspace->scratch, 0);
    }
}

Test(rsa_key, generated_keys_meet_the_standard)
{
    static const uint64_t cases[][2] = {
        { 512, 3 }, { 513, 65537 }, { 1025, UINT64_MAX }, { 1031, 17 }, { 2048, 65537 }
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size_t bits = cases[i][0];

        cr_assert_eq(rsa_generate(workspace, &parts, bits, cases[i][1]), ST_OK);
        get(z[P], parts.p);
        get(z[Q], parts.q);
        mpz_set_ui(z[E], cases[i][1]);
        cr_assert(mpz_probab_prime_p(z[P], 20) && mpz_probab_prime_p(z[Q], 20) && derive(mpz_lcm));
        for (int j = 0; j < PARTS; j++) {
            get(x, *part[j]);
            cr_assert_eq(mpz_cmp(x, z[j]), 0, "%zu bits, part %d", bits, j);
        }
        cr_assert_eq(mpz_sizeinbase(z[N], 2), bits);
        mpz_mul(x, z[Q], z[Q]);
        cr_assert_eq(mpz_sizeinbase(x, 2), bits / 2 * 2);
        scratch_release(&workspace->scratch, 0);
    }
    cr_assert_eq(rsa_generate(workspace, &parts, 511, 3), ST_KEY_SIZE);
    cr_assert_eq(rsa_generate(workspace, &parts, RSA_BITS_MAX + 1, 3), ST_KEY_SIZE);
    cr_assert_eq(rsa_generate(workspace, &parts, 512, 4), ST_BAD_REQUEST);
}

Test(rsa_key, wrong_parts_are_refused)
{
    const char *why;

    build_key(300, 300, 17);
    for (int i = 0; i < PARTS; i++) {
        storage[i][RSA_BYTES_MAX] ^= 4;
        cr_assert_eq(rsa_check_parts(workspace, &parts, &why), ST_BAD_KEY, "part %d", i);
        if (i <= D)
            cr_assert_eq(rsa_recover_parts(workspace, &parts), ST_BAD_KEY, "part %d", i);
        part[i]->len = 0;
        cr_assert_eq(rsa_check_parts(workspace, &parts, &why), ST_BAD_KEY, "no part %d", i);
        store_parts();
    }
    mpz_mul(z[P], z[P], z[P]);
    while (!derive(mpz_lcm))
        mpz_add_ui(z[E], z[E], 2);
    store_parts();
    cr_assert_eq(rsa_check_parts(workspace, &parts, &why), ST_BAD_KEY);
    cr_assert_str_eq(why, "p is not prime");
}

Test(rsa_key, damaged_key_releases_no_signature)
{
    build_key(512, 512, 17);
    load_key();
    const mp_limb_t *targets[] = {
        public_key->n.value,      public_key->n.r_squared,
        &public_key->n.inverse,   public_key->e,
        private_key->p.value,     private_key->q.value,
        private_key->p.r_squared, private_key->q.r_squared,
        &private_key->p.inverse,  &private_key->q.inverse,
        private_key->dp,          private_key->dq,
        private_key->qinv,
    };

    mpz_urandomb(x, state, 1000);
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        *(mp_limb_t *)targets[i] ^= 4;
        cr_assert_eq(sign(x), ST_FAULT, "target %zu", i);
        *(mp_limb_t *)targets[i] ^= 4;
        cr_assert_eq(sign(x), ST_OK);
    }
}

Test(rsa_key, failing_generator_fails_everything)
{
    const char *why;

    build_key(256, 256, 17);
    load_key();
    workspace->rng = rng_failing;
    cr_assert_eq(sign(z[E]), ST_SYSTEM);
    cr_assert_eq(rsa_generate(workspace, &parts, 512, 3), ST_SYSTEM);
    cr_assert_eq(rsa_check_parts(workspace, &parts, &why), ST_SYSTEM);
    cr_assert_eq(rsa_recover_parts(workspace, &parts), ST_SYSTEM);
}

Test(rsa_key, any_shortage_of_scratch_is_reported)
{
    struct scratch *scratch = &workspace->scratch;

    build_key(256, 256, 17);
    load_key();
    for (scratch->size = 0; scratch->size <= 8192; scratch->size += SCRATCH_ALIGNMENT) {
        struct rsa_parts out = parts;
        enum status results[3];

        results[0] = sign(z[E]);
        results[1] = rsa_recover_parts(workspace, &out);
        scratch_release(scratch, 0);
        results[2] = rsa_generate(workspace, &out, 512, 65537);
        scratch_release(scratch, 0);
        for (size_t i = 0; i < COUNT_OF(results); i++) {
            if (results[i] != ST_NO_MEMORY || scratch->size == 8192)
                cr_assert(results[i] == ST_OK && scratch->size > 0, "%zu", scratch->size);
        }
    }
    scratch->size = SCRATCH_SIZE;
}
