/*
 * Factoring n with e and d (NIST SP 800-56B, C.1). Since e d - 1 is a multiple of every element's
 * order, squaring a base's odd power leads to 1, and often by way of a square root of 1 other than
 * 1 and -1. Such a root is 1 modulo just one of the primes.
 */
#include "core/bignum/euclid.h"
#include "core/bignum/prime.h"
#include "core/rsa/keygen.h"
#include "core/rsa/parts.h"

/*
 * Only bases with Jacobi symbol -1 are tried: half of all, and each fails with a chance of at most
 * 1/4. The bounds are for an n that is a prime or a power of one, where every base fails.
 */
#define DRAWS_MAX 256
#define TRIES_MAX 24

struct recovery {
    struct mont n;
    mp_limb_t *odd_part; /* of e d - 1 */
    size_t odd_part_bits;
    size_t squarings;
    mp_limb_t *one, *minus_one, *power, *root; /* in Montgomery form */
};

static enum status recovery_open(struct recovery *r, const struct rsa_parts *parts,
                                 struct scratch *scratch)
{
    size_t bits = number_public_bits(parts->n);
    size_t e_bits = number_public_bits(parts->e);
    mp_size_t size = limbs_for_bits(bits);
    mp_size_t e_size = limbs_for_bits(e_bits);
    mp_limb_t *n = rsa_part_load(parts->n, size, scratch);
    mp_limb_t *e = rsa_part_load(parts->e, e_size, scratch);
    mp_limb_t *d = limbs_take(scratch, size);
    mp_limb_t d_fits;

    r->odd_part = limbs_take(scratch, size + e_size);
    r->one = limbs_take(scratch, size);
    r->minus_one = limbs_take(scratch, size);
    r->power = limbs_take(scratch, size);
    r->root = limbs_take(scratch, size);
    if (!n || !e || !d || !r->odd_part || !r->one || !r->minus_one || !r->power || !r->root ||
        mont_open_value(&r->n, n, size, scratch) != ST_OK)
        return ST_NO_MEMORY;
    d_fits = limbs_from_bytes(d, size, parts->d);
    if (!mask_reveal(d_fits & limbs_less(d, n, size) & d[0] & 1)) /* true of every real key */
        return ST_BAD_KEY;

    limbs_mul(r->odd_part, d, size, e, e_size);
    limbs_sub_limb(r->odd_part, size + e_size, 1);
    r->odd_part_bits = bits + e_bits;
    r->squarings = prime_split_exponent(r->odd_part, size + e_size);
    mont_one(&r->n, r->one);
    mpn_sub_n(r->minus_one, n, r->one, size);
    return ST_OK;
}

static enum status try_base(const struct recovery *r, bool *found, mp_limb_t base,
                            struct scratch *scratch)
{
    mp_size_t size = r->n.modulus.size;
    enum status st;

    mont_enter(&r->n, r->power, &base, 1);
    if ((st = mont_pow(&r->n, r->power, r->power, r->odd_part, r->odd_part_bits, scratch)) != ST_OK)
        return st;
    mpn_copyi(r->root, r->minus_one, size);
    for (size_t i = 0; i < r->squarings; i++) {
        limbs_copy_if(~limbs_equal(r->power, r->one, size), r->root, r->power, size);
        mont_sqr(&r->n, r->power, r->power);
    }
    if (!mask_reveal(limbs_equal(r->power, r->one, size))) /* true of every real key */
        return ST_BAD_KEY;
    /* With a random base, this hints only at whether p - 1 and q - 1 have equally many twos. */
    *found = !mask_reveal(limbs_equal(r->root, r->minus_one, size));
    return ST_OK;
}

static enum status find_root(const struct recovery *r, struct workspace *workspace)
{
    mpz_t view;
    mpz_srcptr n = mpz_roinit_n(view, r->n.modulus.value, r->n.modulus.size);
    int tries = 0;

    for (int draw = 0; draw < DRAWS_MAX && tries < TRIES_MAX; draw++) {
        bool found = false;
        mp_limb_t base;
        enum status st;

        if ((st = rng_fill(&workspace->rng, &base, sizeof base)) != ST_OK)
            return st;
        CT_PUBLIC(&base, sizeof base); /* chosen with no knowledge of the key; only powers matter */
        if (mpz_ui_kronecker(base, n) != -1)
            continue;
        tries++;
        if ((st = try_base(r, &found, base, &workspace->scratch)) != ST_OK || found)
            return st;
    }
    return ST_BAD_KEY;
}

/* p = gcd(root - 1, n). The factor R of the Montgomery form is coprime to n, so it may stay. */
static enum status split_modulus(struct rsa_parts *parts, const struct recovery *r,
                                 struct scratch *scratch)
{
    const struct modulus *n = &r->n.modulus;
    mp_limb_t *p = limbs_take(scratch, n->size);
    mp_limb_t *q = limbs_take(scratch, n->size);

    if (!p || !q)
        return ST_NO_MEMORY;
    mont_sub(&r->n, r->root, r->root, r->one);
    mpn_copyi(p, n->value, n->size);
    limbs_gcd(p, r->root, n->size);
    limbs_divide(q, r->root, n->value, n->size, p, n->size);
    mpn_cnd_swap(limbs_less(p, q, n->size), p, q, n->size);
    return rsa_parts_from_primes(parts, p, q, n->size, scratch);
}

enum status rsa_recover_parts(struct workspace *workspace, struct rsa_parts *parts)
{
    struct scratch *scratch = &workspace->scratch;
    size_t mark = scratch->used;
    struct rsa_parts whole = *parts;
    struct recovery recovery;
    const char *why;
    enum status st;

    if (!rsa_public_parts_valid(parts))
        return ST_BAD_KEY;
    if ((st = recovery_open(&recovery, parts, scratch)) != ST_OK ||
        (st = find_root(&recovery, workspace)) != ST_OK ||
        (st = split_modulus(&whole, &recovery, scratch)) != ST_OK ||
        (st = rsa_check_parts(workspace, &whole, &why)) != ST_OK) {
        scratch_release(scratch, mark);
        return st;
    }
    *parts = whole;
    return ST_OK;
}
