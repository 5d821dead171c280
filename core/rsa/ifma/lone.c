#include "core/rsa/ifma/lone.h"

#include "core/bignum/ifma/spread_power.h"
#include "core/bignum/limbs.h"
#include "core/rsa/crt.h"

/* The numbers of one operation, in scratch: modulo n, or modulo p and q side by side. */
struct lone {
    struct spread_modulus n;
    const struct rsa_public_key *key;
    lanes *r_squared, *x, *y, *z;
    mp_limb_t *words; /* as long as the key's n: one number, or one half as long for each prime */
};

/* Gives each way its share of `words`. */
static void load_shares(const struct lone *lone, lanes *out, const mp_limb_t *words)
{
    mp_size_t size = lone->n.of_way[0]->size;

    for (size_t way = 0; way < lone->n.ways; way++, words += size)
        spread_load(&lone->n, out, way, words, size, 0);
}

/* Leaves the operation's input in `words`. */
static enum status lone_begin(struct lone *lone, const struct rsa_op *op,
                              const struct modulus *const moduli[], size_t ways,
                              const uint64_t *constants, struct scratch *scratch)
{
    const struct spread_modulus *n = &lone->n;
    const struct rsa_public_key *key = lone->key = op->public_key;

    if (!spread_open(&lone->n, moduli, ways, scratch) ||
        !(lone->r_squared = spread_take(n, scratch)) || !(lone->x = spread_take(n, scratch)) ||
        !(lone->y = spread_take(n, scratch)) || !(lone->z = spread_take(n, scratch)) ||
        !(lone->words = limbs_take(scratch, key->n.size)))
        return ST_NO_MEMORY;
    load_shares(lone, lone->r_squared, constants);
    limbs_from_bytes(lone->words, key->n.size, bytes_of(op->in, key->size));
    return ST_OK;
}

enum status rsa_lone_public(struct workspace *workspace, struct rsa_op *op)
{
    const struct rsa_public_key *key = op->public_key;
    const struct modulus *const moduli[] = { &key->n };
    struct lone lone;
    const struct spread_modulus *n = &lone.n;
    enum status status = lone_begin(&lone, op, moduli, 1, key->lane_constants, &workspace->scratch);

    if (status != ST_OK)
        return status;
    load_shares(&lone, lone.x, lone.words);
    spread_multiply(n, lone.y, lone.x, lone.r_squared);
    spread_power_public(n, lone.z, lone.y, key->e, key->e_bits);
    spread_multiply(n, lone.z, lone.z, lone.x); /* a plain factor ends the Montgomery form */
    spread_store(n, lone.words, lone.z, 0);
    limbs_to_bytes(op->out, key->size, lone.words, key->n.size);
    return ST_OK;
}

/* Sets z to the Montgomery form, below 4n, of the input, which has two digits in base R. */
static void enter_input(const struct lone *lone)
{
    const struct spread_modulus *n = &lone->n;
    lanes *low = lone->x, *high = lone->y;

    for (size_t way = 0; way < n->ways; way++) {
        spread_load(n, low, way, lone->words, lone->key->n.size, 0);
        spread_load(n, high, way, lone->words, lone->key->n.size, 1);
    }
    spread_multiply(n, low, low, lone->r_squared);
    spread_multiply(n, high, high, lone->r_squared);
    spread_multiply(n, high, high, lone->r_squared);
    spread_add(n, lone->z, low, high);
}

/* Sets y = m r^(e - 1) and x = m r^e, in Montgomery form, for the input m in z and a fresh r. */
static enum status blind(const struct lone *lone, struct workspace *workspace)
{
    const struct spread_modulus *n = &lone->n;
    lanes *r = lone->x;
    enum status status = rng_fill(&workspace->rng, lone->words, lone->key->size);

    if (status != ST_OK)
        return status;
    load_shares(lone, r, lone->words); /* as long as the prime, so below twice it */
    spread_power_public(n, lone->y, r, lone->key->e, lone->key->e_bits);
    spread_multiply(n, lone->y, lone->y, lone->z);
    spread_multiply(n, lone->x, lone->y, r);
    return ST_OK;
}

/* Sets z = x^(d - 1) y, in plain form. */
static enum status exponentiate(const struct lone *lone, const struct rsa_private_key *key,
                                struct scratch *scratch)
{
    const struct spread_modulus *n = &lone->n;
    mp_size_t size = key->p.size;
    mp_limb_t *for_p = lone->words, *for_q = lone->words + size;
    const mp_limb_t *const exponents[] = { for_p, for_q };
    lanes *one = lone->z;
    enum status status;

    /* Subtractions, so that damage to the lowest bit of d shows like any other. */
    mpn_copyi(for_p, key->dp, size);
    mpn_copyi(for_q, key->dq, size);
    limbs_sub_limb(for_p, size, 1);
    limbs_sub_limb(for_q, size, 1);
    spread_reduce(n, one, lone->r_squared);
    status = spread_power_secret(n, lone->x, one, exponents, key->prime_bits, scratch);
    if (status != ST_OK)
        return status;
    spread_multiply(n, lone->x, lone->x, lone->y);
    spread_reduce(n, lone->z, lone->x);
    return ST_OK;
}

enum status rsa_lone_private(struct workspace *workspace, struct rsa_op *op)
{
    const struct rsa_private_key *key = op->private_key;
    const struct modulus *const primes[] = { &key->p, &key->q };
    struct scratch *scratch = &workspace->scratch;
    struct lone lone;
    enum status status = lone_begin(&lone, op, primes, 2, key->lane_constants, scratch);

    if (status != ST_OK)
        return status;
    enter_input(&lone);
    if ((status = blind(&lone, workspace)) != ST_OK ||
        (status = exponentiate(&lone, key, scratch)) != ST_OK)
        return status;

    mp_limb_t *s_p = lone.words, *s_q = lone.words + key->p.size;

    spread_store(&lone.n, s_p, lone.z, 0);
    spread_store(&lone.n, s_q, lone.z, 1);
    return rsa_crt_combine(op, s_p, s_q, scratch);
}
