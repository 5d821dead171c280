/* FIPS 186-5, 6.4, with the schoolbook formulas for points. The core then judges the result. */
#include "daemon/explain/ecdsa.h"

#include "core/ec/curve.h"
#include "daemon/explain/hashing.h"

#define POINT_MAX (1 + 2 * EC_SIZE_MAX)

struct point {
    mpz_t x, y;
    bool at_infinity;
};

struct example {
    const struct ec_curve *curve;
    mpz_t p, a, n, d, z, k, r, s, work;
    struct point g, q, first, second;
};

/* sum += other, by the chord through the two, or the tangent if they are one. */
static void add(struct point *sum, const struct point *other, const struct example *example)
{
    mpz_t slope, run, x;

    if (other->at_infinity)
        return;
    if (sum->at_infinity) {
        mpz_set(sum->x, other->x);
        mpz_set(sum->y, other->y);
        sum->at_infinity = false;
        return;
    }
    mpz_inits(slope, run, x, NULL);
    if (mpz_cmp(sum->x, other->x) == 0) {
        mpz_mul(slope, sum->x, sum->x);
        mpz_mul_ui(slope, slope, 3);
        mpz_add(slope, slope, example->a);
        mpz_add(run, sum->y, other->y);
    } else {
        mpz_sub(slope, other->y, sum->y);
        mpz_sub(run, other->x, sum->x);
    }
    sum->at_infinity = mpz_invert(run, run, example->p) == 0; /* the line is vertical */
    mpz_mul(slope, slope, run);
    mpz_mul(x, slope, slope);
    mpz_sub(x, x, sum->x);
    mpz_sub(x, x, other->x);
    mpz_mod(x, x, example->p);
    mpz_sub(run, sum->x, x);
    mpz_mul(run, run, slope);
    mpz_sub(run, run, sum->y);
    mpz_mod(sum->y, run, example->p);
    mpz_swap(sum->x, x);
    mpz_clears(slope, run, x, NULL);
}

static void multiply(struct point *out, const mpz_t scalar, const struct point *point,
                     const struct example *example)
{
    out->at_infinity = true;
    for (size_t bit = mpz_sizeinbase(scalar, 2); bit-- > 0;) {
        add(out, out, example);
        if (mpz_tstbit(scalar, bit))
            add(out, point, example);
    }
}

/* SEC 1, 2.3.3. */
static struct bytes encode(uint8_t out[static POINT_MAX], const struct point *point, size_t size)
{
    out[0] = point->at_infinity ? 0 : 4;
    number_to_bytes(out + 1, size, point->x);
    number_to_bytes(out + 1 + size, size, point->y);
    return bytes_of(out, point->at_infinity ? 1 : 1 + 2 * size);
}

static void step_point(struct walk *walk, const char *name, const struct point *point, size_t size,
                       const char *about)
{
    const struct field fields[] = { { "form", 1, "04: both coordinates follow" },
                                    { "x", size, "The x coordinate" },
                                    { "y", size, "The y coordinate" } };
    uint8_t encoded[POINT_MAX];

    step_bytes(walk, name, encode(encoded, point, size), "%s", about);
    step_fields(walk, fields, point->at_infinity ? 0 : COUNT_OF(fields));
}

/* FIPS 186-5, A.2.1: from 1 to n - 1. */
static enum status draw_scalar(struct walk *walk, mpz_t out, struct example *example)
{
    uint8_t random[EC_SIZE_MAX + 8];
    enum status st = rng_fill(&walk->workspace->rng, random, sizeof random);

    if (st != ST_OK)
        return FAIL(walk->problem, st, "the system gave no random bytes");
    number_from_bytes(out, bytes_of(random, sizeof random));
    mpz_sub_ui(example->work, example->n, 1);
    mpz_mod(out, out, example->work);
    mpz_add_ui(out, out, 1);
    return ST_OK;
}

static enum status walk_key(struct walk *walk, struct example *example)
{
    const struct ec_curve *curve = example->curve;
    uint8_t encoded[POINT_MAX];

    number_from_bytes(example->p, bytes_of(curve->p, curve->size));
    number_from_bytes(example->n, bytes_of(curve->n, curve->size));
    number_from_bytes(example->g.x, bytes_of(curve->gx, curve->size));
    number_from_bytes(example->g.y, bytes_of(curve->gy, curve->size));
    number_from_bytes(example->work, bytes_of(curve->b, curve->size));
    mpz_set_si(example->a, curve->a);
    step_number(walk, "p", example->p, "%s is the points with y^2 = x^3%s + b modulo this prime.",
                curve->name, curve->a == 0 ? "" : " - 3x");
    step_number(walk, "b", example->work, "The curve's constant.");
    step_point(walk, "G", &example->g, curve->size, "The base point, which everyone shares.");
    step_number(walk, "n", example->n, "The number of points. n times G is the point at infinity.");

    enum status st = draw_scalar(walk, example->d, example);
    if (st != ST_OK)
        return st;
    multiply(&example->q, example->d, &example->g, example);
    step_number(walk, "d", example->d, "The private key: a random number below n.");
    step_point(walk, "Q", &example->q, curve->size,
               "The public key: d times G, by doubling and adding. No quick way back is known.");
    const struct key_numbers numbers = { &key_family_ecdsa, curve->variant,
                                         .public_value =
                                             encode(encoded, &example->q, curve->size) };
    return walk_use_key(walk, &numbers);
}

/* out = a / b mod n. False if b is 0. */
static bool divide(mpz_t out, const mpz_t a, const mpz_t b, struct example *example)
{
    bool exists = mpz_invert(example->work, b, example->n) != 0;

    mpz_mul(out, a, example->work);
    mpz_mod(out, out, example->n);
    return exists;
}

static enum status walk_signing(struct walk *walk, struct example *example)
{
    size_t hash_bits = 8 * walk->choices.options.hash->size;
    size_t bits = example->curve->bits;
    enum status st = draw_scalar(walk, example->k, example);

    if (st != ST_OK)
        return st;
    walk->stage = "sign";
    number_from_bytes(example->z, bytes_of(walk->digest, hash_bits / 8));
    mpz_tdiv_q_2exp(example->z, example->z, hash_bits > bits ? hash_bits - bits : 0);
    step_number(walk, "z", example->z, "The hash as a number, cut to at most %zu bits.", bits);
    step_number(walk, "k", example->k,
                "The nonce: secret, and new each time. Two signatures with one k give away d.");
    multiply(&example->first, example->k, &example->g, example);
    step_point(walk, "R", &example->first, example->curve->size, "The point k times G.");
    mpz_mod(example->r, example->first.x, example->n);
    step_number(walk, "r", example->r, "The x of R, modulo n: the signature's first half.");
    mpz_set(example->s, example->z);
    mpz_addmul(example->s, example->r, example->d);
    if (!divide(example->s, example->s, example->k, example))
        return FAIL(walk->problem, ST_FAULT, "the nonce has no inverse");
    step_number(walk, "s", example->s, "(z + r d) / k modulo n: the second half.");
    return ST_OK;
}

static void walk_verifying(struct walk *walk, struct example *example)
{
    size_t size = example->curve->size;
    uint8_t raw[2 * EC_SIZE_MAX];
    struct sig_job job = { .input = bytes_of(walk->digest, walk->choices.options.hash->size),
                           .signature = raw,
                           .signature_len = 2 * size };
    const struct field fields[] = { { "r", size, "The first half" },
                                    { "s", size, "The second half" } };
    mpz_t u;

    number_to_bytes(raw, size, example->r);
    number_to_bytes(raw + size, size, example->s);
    step_bytes(walk, "signature", bytes_of(raw, 2 * size), "The signature in raw form.");
    step_fields(walk, fields, COUNT_OF(fields));

    walk->stage = "verify";
    mpz_init(u);
    walk->valid = divide(u, example->z, example->s, example);
    step_number(walk, "u1", u, "The verifier computes z / s modulo n,");
    multiply(&example->first, u, &example->g, example);
    walk->valid &= divide(u, example->r, example->s, example);
    step_number(walk, "u2", u, "and r / s modulo n.");
    multiply(&example->second, u, &example->q, example);
    step_point(walk, "u1G", &example->first, size, "u1 times G.");
    step_point(walk, "u2Q", &example->second, size, "u2 times the public key.");
    add(&example->first, &example->second, example);
    step_point(walk, "sum", &example->first, size,
               "Their sum is (z + r d) / s times G, which is k times G: R again, without k or d.");
    mpz_mod(u, example->first.x, example->n);
    step_number(walk, "recovered", u, "Its x modulo n. The signature is valid if this equals r.");

    walk->choices.options.encoding = ENCODING_RAW;
    walk->choices.options.low_s = false;
    walk->valid = walk->valid && mpz_cmp(u, example->r) == 0 && walk_verifies(walk, &job);
    mpz_clear(u);
}

enum status walk_ecdsa(struct walk *walk, const struct key_type *type)
{
    struct example example = { .curve = ec_curve_by_variant(type->variant) };
    struct example *e = &example;
    const mpz_ptr numbers[] = { e->p,   e->a,       e->n,       e->d,        e->z,       e->k,
                                e->r,   e->s,       e->work,    e->g.x,      e->g.y,     e->q.x,
                                e->q.y, e->first.x, e->first.y, e->second.x, e->second.y };
    enum status st = ST_OK;

    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        mpz_init(numbers[i]);
    if ((st = walk_key(walk, e)) == ST_OK && (st = walk_hashing(walk)) == ST_OK &&
        (st = walk_signing(walk, e)) == ST_OK)
        walk_verifying(walk, e);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        mpz_clear(numbers[i]);
    return st;
}
