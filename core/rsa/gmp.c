/* The portable back end: one operation after another, for any key. */
#include "core/bignum/mont.h"
#include "core/rsa/backend.h"
#include "core/rsa/crt.h"

static bool takes_any_public(const struct rsa_public_key *key)
{
    (void)key;
    return true;
}

static bool takes_any_private(const struct rsa_private_key *key)
{
    (void)key;
    return true;
}

/* RFC 8017, 5.2.2. */
static enum status public_one(struct workspace *workspace, struct rsa_op *op)
{
    const struct rsa_public_key *key = op->public_key;
    mp_size_t size = key->n.size;
    mp_limb_t *base = limbs_take(&workspace->scratch, size);
    mp_limb_t *power = limbs_take(&workspace->scratch, size);
    struct mont n;

    if (!base || !power || mont_open(&n, &key->n, &workspace->scratch) != ST_OK)
        return ST_NO_MEMORY;
    limbs_from_bytes(base, size, bytes_of(op->in, key->size));
    mont_enter(&n, base, base, size);
    mont_pow_public(&n, power, base, key->e, key->e_bits);
    mont_leave(&n, power, power);
    limbs_to_bytes(op->out, key->size, power, size);
    return ST_OK;
}

/* Turns random limbs into a blinding factor. Zero, which only a tiny prime meets, becomes one. */
static void make_blinding_factor(const struct mont *prime, mp_limb_t *r)
{
    mont_enter(prime, r, r, prime->modulus.size);
    r[0] |= limbs_equal_limb(r, prime->modulus.size, 0) & 1;
}

/* One CRT half, blinded as backend.h says: from random limbs in `x` to the form of in^d there. */
static enum status private_half(const struct mont *prime, mp_limb_t *x, const mp_limb_t *in,
                                const mp_limb_t *d, const struct rsa_private_key *key,
                                struct scratch *scratch)
{
    const struct rsa_public_key *public_key = key->public_key;
    mp_size_t size = prime->modulus.size;
    mp_size_t e_size = limbs_for_bits(public_key->e_bits);
    mp_limb_t *message = limbs_take(scratch, size);
    mp_limb_t *unblinder = limbs_take(scratch, size);
    mp_limb_t *d_less_one = limbs_take(scratch, size);
    mp_limb_t *e_less_one = limbs_take(scratch, e_size);
    enum status st;

    if (!message || !unblinder || !d_less_one || !e_less_one)
        return ST_NO_MEMORY;
    mpn_copyi(d_less_one, d, size);
    d_less_one[0] &= ~(mp_limb_t)1;
    mpn_copyi(e_less_one, public_key->e, e_size);
    e_less_one[0] &= ~(mp_limb_t)1;

    make_blinding_factor(prime, x);
    mont_enter(prime, message, in, public_key->n.size);
    mont_pow_public(prime, unblinder, x, e_less_one, public_key->e_bits);
    mont_mul(prime, unblinder, unblinder, message); /* m r^(e - 1) */
    mont_mul(prime, x, x, unblinder);               /* m r^e */
    if ((st = mont_pow(prime, x, x, d_less_one, key->prime_bits, scratch)) != ST_OK)
        return st;
    mont_mul(prime, x, x, unblinder);
    return ST_OK;
}

/* RFC 8017, 5.2.1, step 2.b. */
static enum status private_one(struct workspace *workspace, struct rsa_op *op)
{
    const struct rsa_private_key *key = op->private_key;
    struct scratch *scratch = &workspace->scratch;
    size_t len = op->public_key->size;
    mp_size_t size = key->p.size;
    mp_limb_t *whole = limbs_take(scratch, 2 * size);
    mp_limb_t *halves = limbs_take(scratch, 2 * size);
    mp_limb_t *s_p;
    mp_limb_t *s_q;
    struct mont p;
    struct mont q;
    enum status st;

    if (!whole || !halves || mont_open(&p, &key->p, scratch) != ST_OK ||
        mont_open(&q, &key->q, scratch) != ST_OK)
        return ST_NO_MEMORY;
    s_p = halves;
    s_q = halves + size;
    limbs_from_bytes(whole, 2 * size, bytes_of(op->in, len));
    if ((st = rng_fill(&workspace->rng, halves, 2 * (size_t)size * LIMB_BYTES)) != ST_OK ||
        (st = private_half(&p, s_p, whole, key->dp, key, scratch)) != ST_OK ||
        (st = private_half(&q, s_q, whole, key->dq, key, scratch)) != ST_OK)
        return st;

    mont_leave(&p, s_p, s_p);
    mont_leave(&q, s_q, s_q);
    return rsa_crt_combine(op, s_p, s_q, scratch);
}

static enum status run_each(enum status (*one)(struct workspace *, struct rsa_op *),
                            struct workspace *workspace, struct rsa_op *const ops[], size_t count)
{
    size_t mark = workspace->scratch.used;
    enum status st = ST_OK;

    for (size_t i = 0; i < count && st == ST_OK; i++) {
        st = one(workspace, ops[i]);
        scratch_release(&workspace->scratch, mark);
    }
    return st;
}

static enum status public_op(struct workspace *workspace, struct rsa_op *const ops[], size_t count)
{
    return run_each(public_one, workspace, ops, count);
}

static enum status private_op(struct workspace *workspace, struct rsa_op *const ops[], size_t count)
{
    return run_each(private_one, workspace, ops, count);
}

const struct rsa_backend rsa_backend_gmp = {
    .takes_public = takes_any_public,
    .takes_private = takes_any_private,
    .public_op = public_op,
    .private_op = private_op,
};
