/*
 * The vector back end reads a key's own numbers. All it lacks is R^2 for its larger R: a public
 * key's constants are R^2 mod n, and a private key's are R^2 mod p and then R^2 mod q, in words.
 */
#include "core/rsa/lane_constants.h"

#include "core/bignum/radix52.h"

static bool size_is_taken(size_t bits)
{
#if defined(__x86_64__)
    return bits == 2048 || bits == 3072 || bits == 4096;
#else
    (void)bits;
    return false;
#endif
}

size_t rsa_lane_public_words(size_t bits)
{
    return size_is_taken(bits) ? bits / 64 : 0;
}

size_t rsa_lane_private_words(size_t bits)
{
    return rsa_lane_public_words(bits); /* two numbers of half the length */
}

/* Doubles the portable R^2 up to the vector one, in constant time. */
static enum status widen_r_squared(uint64_t *words, const struct modulus *modulus,
                                   struct scratch *scratch)
{
    mp_size_t size = modulus->size;
    size_t bits = (size_t)size * GMP_NUMB_BITS;
    size_t mark = scratch->used;
    mp_limb_t *x = scratch_take(scratch, bits / 8);

    if (!x)
        return ST_NO_MEMORY;
    mpn_copyi(x, modulus->r_squared, size);
    for (size_t i = 2 * bits; i < 2 * LIMB52_COUNT(bits) * LIMB52_BITS; i++) {
        mp_limb_t carry = mpn_lshift(x, x, size, 1);
        mp_limb_t borrow = mpn_sub_n(x, x, modulus->value, size);

        mpn_cnd_add_n(borrow ^ carry, x, x, modulus->value, size);
    }
    memcpy(words, x, bits / 8);
    scratch_release(scratch, mark);
    return ST_OK;
}

enum status rsa_lane_public_init(struct rsa_public_key *key, uint64_t *words,
                                 struct scratch *scratch)
{
    key->lane_constants = NULL;
    if (!size_is_taken(key->bits))
        return ST_OK;

    enum status status = widen_r_squared(words, &key->n, scratch);

    if (status == ST_OK)
        key->lane_constants = words;
    return status;
}

enum status rsa_lane_private_init(struct rsa_private_key *key, uint64_t *words,
                                  struct scratch *scratch)
{
    size_t bits = key->public_key->bits;

    /* If the longer prime has half the bits of n, so has the other. */
    key->lane_constants = NULL;
    if (!size_is_taken(bits) || key->prime_bits != bits / 2 ||
        (size_t)key->p.size * GMP_NUMB_BITS != bits / 2)
        return ST_OK;

    enum status status = widen_r_squared(words, &key->p, scratch);

    if (status == ST_OK)
        status = widen_r_squared(words + key->p.size, &key->q, scratch);
    if (status == ST_OK)
        key->lane_constants = words;
    return status;
}
