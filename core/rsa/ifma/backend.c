/*
 * RSA in eight lanes: eight public operations a pass, or the CRT halves of four private ones. What
 * is too little for a pass goes to lone.c.
 */
#include "core/rsa/backend.h"

#include "core/bignum/ifma/power.h"
#include "core/bignum/ifma/transpose.h"
#include "core/rsa/ifma/lone.h"

/* What each lane works on. Lanes to spare repeat the first operation, and store nothing. */
struct sources {
    const struct modulus *modulus[LANE_COUNT];
    const void *r_squared[LANE_COUNT];
    const void *in[LANE_COUNT];
    uint8_t *out[LANE_COUNT];
    struct lane_exponent e[LANE_COUNT];
    const void *d[LANE_COUNT], *qinv[LANE_COUNT]; /* private operations only */
};

/* The numbers of one pass, in scratch. */
struct pass {
    size_t words; /* of a modulus */
    struct lane_modulus n;
    lanes *r_squared, *x, *y, *z;
    lanes *wide; /* twice as long as the others */
};

static void set_public_sources(struct sources *sources, size_t lane, const struct rsa_op *op)
{
    sources->in[lane] = op->in;
    sources->e[lane] = (struct lane_exponent){ op->public_key->e, op->public_key->e_bits };
}

static void load_words(const struct pass *pass, lanes *out, const void *const in[])
{
    lanes_load(out, pass->n.limbs, in, pass->words, LANE_FROM_WORDS);
}

static enum status pass_begin(struct pass *pass, const struct sources *sources, size_t bits,
                              struct scratch *scratch)
{
    size_t limbs = LIMB52_COUNT(bits);
    lanes *numbers = lanes_take(scratch, 9 * limbs);
    const void *values[LANE_COUNT];
    uint64_t inverses[LANE_COUNT];

    if (!numbers)
        return ST_NO_MEMORY;
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        values[lane] = sources->modulus[lane]->value;
        inverses[lane] = sources->modulus[lane]->inverse;
    }
    *pass = (struct pass){
        .words = bits / 64,
        .n = { _mm512_loadu_si512(inverses), limbs, numbers, numbers + limbs },
        .x = numbers + 3 * limbs,
        .y = numbers + 4 * limbs,
        .z = numbers + 5 * limbs,
        .r_squared = numbers + 6 * limbs,
        .wide = numbers + 7 * limbs,
    };
    load_words(pass, pass->n.value, values);
    load_words(pass, pass->r_squared, sources->r_squared);
    return ST_OK;
}

static enum status public_pass(struct workspace *workspace, struct rsa_op *const ops[],
                               size_t count)
{
    struct sources sources = { 0 };
    struct pass pass;
    const struct lane_modulus *n = &pass.n;
    enum status status;

    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        const struct rsa_op *op = ops[lane < count ? lane : 0];

        set_public_sources(&sources, lane, op);
        sources.modulus[lane] = &op->public_key->n;
        sources.r_squared[lane] = op->public_key->lane_constants;
        sources.out[lane] = lane < count ? op->out : NULL;
    }
    status = pass_begin(&pass, &sources, ops[0]->public_key->bits, &workspace->scratch);
    if (status != ST_OK)
        return status;

    lanes_load(pass.x, n->limbs, sources.in, pass.words, LANE_FROM_BIG_ENDIAN);
    lane_mont_multiply(n, pass.y, pass.x, pass.r_squared);
    if ((status = lane_power_public(n, pass.z, pass.y, sources.e, &workspace->scratch)) != ST_OK)
        return status;
    lane_mont_multiply(n, pass.z, pass.z, pass.x); /* a plain factor ends the Montgomery form */
    lane_mont_finish(n, pass.z);
    lanes_store(sources.out, pass.words, pass.z, n->limbs);
    return ST_OK;
}

/* Sets y = m r^(e - 1) and x = m r^e, in Montgomery form, for the input m and a fresh r. */
static enum status blind(const struct pass *pass, const struct sources *sources,
                         struct workspace *workspace)
{
    const struct lane_modulus *n = &pass->n;
    const void *random[LANE_COUNT];
    lanes *r = pass->x, *m = pass->z;
    enum status status = rng_fill(&workspace->rng, pass->wide, pass->words * sizeof(lanes));

    if (status != ST_OK)
        return status;
    /* As many bits as the prime, so below twice it; and as random when read in Montgomery form. */
    for (size_t lane = 0; lane < LANE_COUNT; lane++)
        random[lane] = (const uint8_t *)pass->wide + lane * pass->words * 8;
    load_words(pass, r, random);
    if ((status = lane_power_public(n, pass->y, r, sources->e, &workspace->scratch)) != ST_OK)
        return status;

    /* m < pq is below R times either prime. From m / R, two factors of R^2 lead to mR. */
    lanes_load(pass->wide, 2 * n->limbs, sources->in, 2 * pass->words, LANE_FROM_BIG_ENDIAN);
    lane_mont_reduce(n, m, pass->wide, 2 * n->limbs);
    lane_mont_multiply(n, m, m, pass->r_squared);
    lane_mont_multiply(n, m, m, pass->r_squared);

    lane_mont_multiply(n, pass->y, pass->y, m);
    lane_mont_multiply(n, pass->x, pass->y, r);
    return ST_OK;
}

/* Sets x = x^(d - 1) y, plain and below the prime. */
static enum status exponentiate(const struct pass *pass, const struct sources *sources,
                                struct scratch *scratch)
{
    const struct lane_modulus *n = &pass->n;
    lanes *exponent = pass->wide, *one = pass->z;
    enum status status;

    /* A subtraction, so that damage to the lowest bit of d shows like any other. */
    load_words(pass, exponent, sources->d);
    exponent[0] = lanes_sub(exponent[0], lanes_all(1));
    lane_mont_reduce(n, one, pass->r_squared, n->limbs);
    if ((status = lane_power_secret(n, pass->x, one, exponent, pass->words * 64, scratch)) != ST_OK)
        return status;
    lane_mont_multiply(n, pass->x, pass->x, pass->y);
    lane_mont_reduce(n, pass->x, pass->x, n->limbs);
    lane_mont_finish(n, pass->x);
    return ST_OK;
}

static lanes other_half(lanes halves)
{
    return _mm512_shuffle_epi32(halves, _MM_PERM_BADC);
}

/*
 * RFC 8017, 5.1.2: wide = x_q + q ((x_p - x_q) / q mod p). Only the even lanes, whose modulus is p,
 * give a result that means anything.
 */
static void recombine(const struct pass *pass, const struct sources *sources)
{
    const struct lane_modulus *p = &pass->n;
    lanes *h = pass->y, *factor = pass->z;

    /* The primes are equally long, so x_q < 2p, and 0 < x_p + 2p - x_q < 3p. */
    for (size_t i = 0; i < p->limbs; i++)
        h[i] = lanes_add(lanes_sub(pass->x[i], other_half(pass->x[i])),
                         lanes_add(p->value[i], p->value[i]));
    lanes_carry(h, h, p->limbs);
    load_words(pass, factor, sources->qinv);
    lane_mont_multiply(p, h, h, factor);
    lane_mont_multiply(p, h, h, pass->r_squared);
    lane_mont_finish(p, h);

    for (size_t i = 0; i < p->limbs; i++)
        factor[i] = other_half(p->value[i]);
    lane_multiply_wide(pass->wide, h, factor, p->limbs);
    for (size_t i = 0; i < p->limbs; i++)
        pass->wide[i] = lanes_add(pass->wide[i], other_half(pass->x[i]));
    lanes_carry(pass->wide, pass->wide, 2 * p->limbs);
}

static enum status private_pass(struct workspace *workspace, struct rsa_op *const ops[],
                                size_t count)
{
    struct sources sources = { 0 };
    struct pass pass;
    enum status status;

    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        bool used = lane / 2 < count, is_p = lane % 2 == 0;
        const struct rsa_op *op = ops[used ? lane / 2 : 0];
        const struct rsa_private_key *key = op->private_key;

        set_public_sources(&sources, lane, op);
        sources.modulus[lane] = is_p ? &key->p : &key->q;
        sources.r_squared[lane] = key->lane_constants + (is_p ? 0 : key->p.size);
        sources.d[lane] = is_p ? key->dp : key->dq;
        sources.qinv[lane] = key->qinv;
        sources.out[lane] = used && is_p ? op->out : NULL;
    }
    status = pass_begin(&pass, &sources, ops[0]->public_key->bits / 2, &workspace->scratch);
    if (status != ST_OK || (status = blind(&pass, &sources, workspace)) != ST_OK ||
        (status = exponentiate(&pass, &sources, &workspace->scratch)) != ST_OK)
        return status;
    recombine(&pass, &sources);
    lanes_store(sources.out, 2 * pass.words, pass.wide, 2 * pass.n.limbs);
    return ST_OK;
}

/* A pass costs the same however few of its lanes are used, so a few operations go one by one. */
struct method {
    rsa_kernel *pass;
    size_t per_pass;
    enum status (*lone)(struct workspace *workspace, struct rsa_op *op);
    /* The most that go alone: at 2048 bits, and above. The self-test needs 4 to take a pass. */
    size_t lone_max[2];
};

static enum status run(const struct method *method, struct workspace *workspace,
                       struct rsa_op *const ops[], size_t count)
{
    size_t lone_max = method->lone_max[ops[0]->public_key->bits > 2048];
    size_t mark = workspace->scratch.used;
    enum status status = ST_OK;

    for (size_t step; count > 0 && status == ST_OK; ops += step, count -= step) {
        if (count <= lone_max) {
            step = 1;
            status = method->lone(workspace, ops[0]);
        } else {
            step = count < method->per_pass ? count : method->per_pass;
            status = method->pass(workspace, ops, step);
        }
        scratch_release(&workspace->scratch, mark);
    }
    return status;
}

static enum status public_op(struct workspace *workspace, struct rsa_op *const ops[], size_t count)
{
    static const struct method method = { public_pass, LANE_COUNT, rsa_lone_public, { 3, 3 } };

    return run(&method, workspace, ops, count);
}

static enum status private_op(struct workspace *workspace, struct rsa_op *const ops[], size_t count)
{
    static const struct method method = {
        private_pass, LANE_COUNT / 2, rsa_lone_private, { 1, 2 }
    };

    return run(&method, workspace, ops, count);
}

static bool takes_public(const struct rsa_public_key *key)
{
    return key->lane_constants != NULL;
}

static bool takes_private(const struct rsa_private_key *key)
{
    return key->lane_constants != NULL;
}

const struct rsa_backend rsa_backend_ifma = {
    .takes_public = takes_public,
    .takes_private = takes_private,
    .public_op = public_op,
    .private_op = private_op,
};
