#include "core/rsa/keygen.h"

#include "core/bignum/euclid.h"
#include "core/bignum/prime.h"
#include "core/rsa/parts.h"

/* A sound generator's pair of primes is unfit with a chance of about 2^-97. */
#define PAIRS_MAX 4

struct draft {
    size_t bits;
    mp_limb_t e;
    mp_size_t size;     /* of p, q and gap */
    mp_limb_t *p, *q;   /* p is the larger */
    mp_limb_t *gap;     /* p - q */
    mp_limb_t *n, *lcm; /* these two, d and bound are twice as long */
    mp_limb_t *d, *bound;
};

static enum status draft_open(struct draft *draft, struct scratch *scratch)
{
    mp_size_t size = draft->size;

    draft->p = limbs_take(scratch, size);
    draft->q = limbs_take(scratch, size);
    draft->gap = limbs_take(scratch, size);
    draft->n = limbs_take(scratch, 2 * size);
    draft->lcm = limbs_take(scratch, 2 * size);
    draft->d = limbs_take(scratch, 2 * size);
    draft->bound = limbs_take(scratch, 2 * size);
    if (!draft->p || !draft->q || !draft->gap || !draft->n || !draft->lcm || !draft->d ||
        !draft->bound)
        return ST_NO_MEMORY;
    return ST_OK;
}

static mp_limb_t exceeds_power_of_two(const struct draft *draft, const mp_limb_t *number,
                                      mp_size_t size, size_t exponent)
{
    mpn_zero(draft->bound, size);
    draft->bound[exponent / LIMB_BITS] = (mp_limb_t)1 << (exponent % LIMB_BITS);
    return limbs_less(draft->bound, number, size);
}

/* Their lower bounds make the product exactly as long as both primes together. */
static enum status find_primes(struct workspace *workspace, const struct draft *draft,
                               struct prime_tally *tally)
{
    enum status st;

    mpn_zero(draft->q, draft->size);
    if ((st = prime_search(draft->p, tally, (draft->bits + 1) / 2, draft->e, &workspace->rng,
                           &workspace->scratch)) != ST_OK ||
        (st = prime_search(draft->q, tally, draft->bits / 2, draft->e, &workspace->rng,
                           &workspace->scratch)) != ST_OK)
        return st;
    mpn_cnd_swap(limbs_less(draft->p, draft->q, draft->size), draft->p, draft->q, draft->size);
    return ST_OK;
}

/* Computes n and d, and judges them by FIPS 186-5, A.1.1, 2(d) and 3. */
static enum status complete_draft(const struct draft *draft, bool *fit, struct scratch *scratch)
{
    mp_size_t size = draft->size;
    size_t half = (draft->bits + 1) / 2;
    mp_limb_t far_apart;
    enum status st;

    limbs_mul(draft->n, draft->p, size, draft->q, size);
    mpn_sub_n(draft->gap, draft->p, draft->q, size);
    far_apart = exceeds_power_of_two(draft, draft->gap, size, half - 100);

    draft->p[0]--; /* odd, so nothing is borrowed */
    draft->q[0]--;
    st = limbs_lcm(draft->lcm, draft->p, draft->q, size, scratch);
    draft->p[0]++;
    draft->q[0]++;
    if (st != ST_OK ||
        (st = limbs_invert_odd(draft->d, &draft->e, 1, draft->lcm, 2 * size, scratch)) != ST_OK)
        return st;
    /* The same for every key that is kept. */
    *fit = mask_reveal(far_apart & exceeds_power_of_two(draft, draft->d, 2 * size, half));
    return ST_OK;
}

static enum status store_draft(struct rsa_parts *parts, const struct draft *draft,
                               struct scratch *scratch)
{
    enum status st;

    CT_PUBLIC(draft->n, 2 * (size_t)draft->size * LIMB_BYTES); /* the public key */
    if ((st = rsa_part_store(&parts->n, draft->n, draft->bits, scratch)) != ST_OK ||
        (st = rsa_part_store(&parts->e, &draft->e, limbs_public_bits(&draft->e, 1), scratch)) !=
            ST_OK ||
        (st = rsa_part_store(&parts->d, draft->d, draft->bits, scratch)) != ST_OK)
        return st;
    return rsa_parts_from_primes(parts, draft->p, draft->q, draft->size, scratch);
}

enum status rsa_generate_tallied(struct workspace *workspace, struct rsa_parts *parts,
                                 struct prime_tally *tally, size_t bits, uint64_t e)
{
    struct scratch *scratch = &workspace->scratch;
    size_t mark = scratch->used;
    struct draft draft = { .bits = bits, .e = e, .size = limbs_for_bits((bits + 1) / 2) };
    struct rsa_parts made = { 0 };
    bool fit = false;
    enum status st;

    if (bits < RSA_GENERATE_BITS_MIN || bits > RSA_BITS_MAX)
        return ST_KEY_SIZE;
    st = draft_open(&draft, scratch);
    for (int pair = 0; pair < PAIRS_MAX && st == ST_OK && !fit; pair++) {
        if ((st = find_primes(workspace, &draft, tally)) == ST_OK)
            st = complete_draft(&draft, &fit, scratch);
    }
    if (st == ST_OK)
        st = fit ? store_draft(&made, &draft, scratch) : ST_FAULT;
    if (st == ST_OK)
        *parts = made;
    else
        scratch_release(scratch, mark);
    return st;
}

enum status rsa_generate(struct workspace *workspace, struct rsa_parts *parts, size_t bits,
                         uint64_t e)
{
    struct prime_tally tally = { 0 };

    return rsa_generate_tallied(workspace, parts, &tally, bits, e);
}
