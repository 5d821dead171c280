/* Whether the parts of a key from outside fit together (RFC 8017, 3.1 and 3.2). */
#include "core/bignum/euclid.h"
#include "core/bignum/prime.h"
#include "core/rsa/keygen.h"
#include "core/rsa/parts.h"

/*
 * An accidental composite all but never passes one round. One built to deceive passes these with a
 * chance of at most 2^-16, and wins its owner a key whose wrong signatures are withheld.
 */
#define ROUNDS 8

struct check {
    struct workspace *workspace;
    const char *why;
    mp_size_t size; /* of n, e and d */
    mp_limb_t *n, *e, *d;
    mp_limb_t *order, *remainder; /* as long */
    mp_limb_t *product;           /* twice as long */
};

/* One prime with its exponent, and what to say when they are wrong. */
struct half {
    struct bytes prime, exponent;
    const char *not_prime, *wrong_exponent;
};

/* Every mask is set for a sound key, so only a refused key shows anything. */
static bool holds(struct check *check, mp_limb_t mask, const char *otherwise)
{
    bool verdict = mask_reveal(mask);

    if (!verdict)
        check->why = otherwise;
    return verdict;
}

/* Whether a b = 1 modulo m, which has m_size limbs; b is no longer than m. */
static mp_limb_t are_inverses(const struct check *check, const mp_limb_t *a, const mp_limb_t *b,
                              const mp_limb_t *m, mp_size_t m_size)
{
    limbs_mul(check->product, a, check->size, b, m_size);
    limbs_divide(NULL, check->remainder, check->product, check->size + m_size, m, m_size);
    return limbs_equal_limb(check->remainder, m_size, 1);
}

static enum status check_product(struct check *check, const struct rsa_parts *parts)
{
    struct scratch *scratch = &check->workspace->scratch;
    mp_size_t size = check->size;
    mp_limb_t *p = limbs_take(scratch, size);
    mp_limb_t *q = limbs_take(scratch, size);
    mp_limb_t *qinv = limbs_take(scratch, size);
    mp_limb_t ok;

    if (!p || !q || !qinv)
        return ST_NO_MEMORY;
    ok = limbs_from_bytes(p, size, parts->p) & limbs_from_bytes(q, size, parts->q);
    limbs_mul(check->product, p, size, q, size);
    ok &= limbs_equal(check->product, check->n, size);
    ok &= limbs_equal_limb(check->product + size, size, 0);
    if (!holds(check, ok, "n is not p times q") ||
        !holds(check, ~limbs_equal_limb(p, size, 1), "p is not prime") ||
        !holds(check, ~limbs_equal_limb(q, size, 1), "q is not prime") ||
        !holds(check, ~limbs_equal(p, q, size), "p and q are equal"))
        return ST_BAD_KEY;

    ok = limbs_from_bytes(qinv, size, parts->qinv);
    ok &= limbs_less(qinv, p, size);
    ok &= are_inverses(check, q, qinv, p, limbs_for_bits(limbs_public_bits(p, size)));
    return holds(check, ok, "the CRT coefficient is not the inverse of q modulo p") ? ST_OK
                                                                                    : ST_BAD_KEY;
}

/* The prime is known to be an odd factor of n. A d modulo phi or modulo the lcm passes alike. */
static enum status check_half(struct check *check, const struct half *half)
{
    struct workspace *workspace = check->workspace;
    mp_size_t size = limbs_for_bits(number_public_bits(half->prime));
    mp_limb_t *prime = rsa_part_load(half->prime, size, &workspace->scratch);
    mp_limb_t *exponent = limbs_take(&workspace->scratch, size);
    bool is_prime;
    mp_limb_t ok;
    enum status st;

    if (!prime || !exponent)
        return ST_NO_MEMORY;
    st = prime_test(&is_prime, prime, size, ROUNDS, &workspace->rng, &workspace->scratch);
    if (st != ST_OK)
        return st;
    if (!holds(check, ct_mask_of_bit(is_prime), half->not_prime))
        return ST_BAD_KEY;

    mpn_copyi(check->order, prime, size);
    limbs_sub_limb(check->order, size, 1);
    limbs_divide(NULL, exponent, check->d, check->size, check->order, size);
    if (!holds(check, are_inverses(check, check->e, exponent, check->order, size),
               "d is not the inverse of e"))
        return ST_BAD_KEY;
    ok = limbs_from_bytes(check->remainder, size, half->exponent);
    ok &= limbs_equal(check->remainder, exponent, size);
    return holds(check, ok, half->wrong_exponent) ? ST_OK : ST_BAD_KEY;
}

static enum status check_private(struct check *check, const struct rsa_parts *parts)
{
    const struct half p = { parts->p, parts->dp, "p is not prime", "dp is not d modulo p - 1" };
    const struct half q = { parts->q, parts->dq, "q is not prime", "dq is not d modulo q - 1" };
    struct scratch *scratch = &check->workspace->scratch;
    mp_size_t size = limbs_for_bits(number_public_bits(parts->n));
    mp_limb_t d_fits;
    enum status st;

    check->size = size;
    check->n = rsa_part_load(parts->n, size, scratch);
    check->e = rsa_part_load(parts->e, size, scratch);
    check->d = limbs_take(scratch, size);
    check->order = limbs_take(scratch, size);
    check->remainder = limbs_take(scratch, size);
    check->product = limbs_take(scratch, 2 * size);
    if (!check->n || !check->e || !check->d || !check->order || !check->remainder ||
        !check->product)
        return ST_NO_MEMORY;
    d_fits = limbs_from_bytes(check->d, size, parts->d);
    if (!holds(check, d_fits & limbs_less(check->d, check->n, size), "d is not below n"))
        return ST_BAD_KEY;
    if ((st = check_product(check, parts)) != ST_OK || (st = check_half(check, &p)) != ST_OK)
        return st;
    return check_half(check, &q);
}

enum status rsa_check_parts(struct workspace *workspace, const struct rsa_parts *parts,
                            const char **why)
{
    size_t mark = workspace->scratch.used;
    struct check check = { .workspace = workspace, .why = "the key could not be checked" };
    enum status st = ST_BAD_KEY;

    if (number_public_bits(parts->n) > RSA_BITS_MAX)
        check.why = "n is too long";
    else if (!rsa_public_parts_valid(parts))
        check.why = "n and e are not odd numbers with 3 <= e < n";
    else
        st = check_private(&check, parts);
    if (st != ST_OK)
        *why = check.why;
    scratch_release(&workspace->scratch, mark);
    return st;
}
