#include "core/rsa/key.h"

#include "core/bignum/mont.h"
#include "core/rsa/lane_constants.h"

/* A key's block: its struct, these numbers (as long as n, or the longer prime), lane constants. */
enum {
    PUBLIC_N,
    PUBLIC_N_R_SQUARED,
    PUBLIC_E, /* only as long as it needs to be */
};

enum {
    PRIVATE_P,
    PRIVATE_P_R_SQUARED,
    PRIVATE_Q,
    PRIVATE_Q_R_SQUARED,
    PRIVATE_DP,
    PRIVATE_DQ,
    PRIVATE_QINV,
    PRIVATE_NUMBERS,
};

/* Room is never needed for more: the init functions refuse a longer number before they write. */
static mp_size_t room_for(size_t bits)
{
    return limbs_for_bits(bits < RSA_BITS_MAX ? bits : RSA_BITS_MAX);
}

static size_t longer_prime_bits(const struct rsa_parts *parts)
{
    size_t p_bits = number_public_bits(parts->p);
    size_t q_bits = number_public_bits(parts->q);

    return p_bits > q_bits ? p_bits : q_bits;
}

size_t rsa_public_key_size(const struct rsa_parts *parts)
{
    size_t bits = number_public_bits(parts->n);
    mp_size_t limbs = PUBLIC_E * room_for(bits) + room_for(number_public_bits(parts->e));

    return sizeof(struct rsa_public_key) +
           ((size_t)limbs + rsa_lane_public_words(bits)) * LIMB_BYTES;
}

bool rsa_public_parts_valid(const struct rsa_parts *parts)
{
    size_t bits = number_public_bits(parts->n);
    size_t e_bits = number_public_bits(parts->e);
    size_t len = (bits + 7) / 8;
    const uint8_t *n_end;
    const uint8_t *e_end;

    if (e_bits < 2 || e_bits > bits || bits > RSA_BITS_MAX)
        return false;
    n_end = parts->n.data + parts->n.len;
    e_end = parts->e.data + parts->e.len;
    return (n_end[-1] & e_end[-1] & 1) &&
           (e_bits < bits || memcmp(e_end - len, n_end - len, len) < 0);
}

enum status rsa_public_key_init(struct rsa_public_key *key, const struct rsa_parts *parts,
                                struct scratch *scratch)
{
    size_t bits = number_public_bits(parts->n);
    size_t e_bits = number_public_bits(parts->e);
    mp_size_t size = room_for(bits);
    mp_limb_t *numbers = (mp_limb_t *)(key + 1);
    mp_limb_t *n = numbers + PUBLIC_N * size;
    mp_limb_t *e = numbers + PUBLIC_E * size;
    enum status st;

    if (!rsa_public_parts_valid(parts))
        return ST_BAD_KEY;
    *key =
        (struct rsa_public_key){ .bits = bits, .size = (bits + 7) / 8, .e = e, .e_bits = e_bits };
    limbs_from_bytes(n, size, parts->n);
    limbs_from_bytes(e, room_for(e_bits), parts->e);
    if ((st = modulus_init(&key->n, n, numbers + PUBLIC_N_R_SQUARED * size, size, scratch)) !=
        ST_OK)
        return st;
    return rsa_lane_public_init(key, e + room_for(e_bits), scratch);
}

size_t rsa_private_key_size(const struct rsa_parts *parts)
{
    mp_size_t limbs = PRIVATE_NUMBERS * room_for(longer_prime_bits(parts));
    size_t lane_words = rsa_lane_private_words(number_public_bits(parts->n));

    return sizeof(struct rsa_private_key) + ((size_t)limbs + lane_words) * LIMB_BYTES;
}

static enum status prime_init(struct modulus *prime, mp_limb_t *value, mp_limb_t *r_squared,
                              mp_size_t size, struct bytes number, struct scratch *scratch)
{
    limbs_from_bytes(value, size, number);
    /* Reveals nothing of a real key, whose primes are all odd and above 1. */
    if (mask_reveal(ct_is_zero(value[0] & 1) | limbs_equal_limb(value, size, 1)))
        return ST_BAD_KEY;
    return modulus_init(prime, value, r_squared, size, scratch);
}

enum status rsa_private_key_init(struct rsa_private_key *key,
                                 const struct rsa_public_key *public_key,
                                 const struct rsa_parts *parts, struct scratch *scratch)
{
    size_t prime_bits = longer_prime_bits(parts);
    mp_size_t size = room_for(prime_bits);
    mp_limb_t *numbers = (mp_limb_t *)(key + 1);
    mp_limb_t *dp = numbers + PRIVATE_DP * size;
    mp_limb_t *dq = numbers + PRIVATE_DQ * size;
    mp_limb_t *qinv = numbers + PRIVATE_QINV * size;
    mp_limb_t fits;
    enum status st;

    if (prime_bits >= public_key->bits || 2 * prime_bits < public_key->bits ||
        number_public_bits(parts->n) != public_key->bits)
        return ST_BAD_KEY;
    *key = (struct rsa_private_key){
        .public_key = public_key, .prime_bits = prime_bits, .dp = dp, .dq = dq, .qinv = qinv
    };
    fits = limbs_from_bytes(dp, size, parts->dp);
    fits &= limbs_from_bytes(dq, size, parts->dq);
    fits &= limbs_from_bytes(qinv, size, parts->qinv);
    if (!mask_reveal(fits)) /* true of every real key */
        return ST_BAD_KEY;
    if ((st = prime_init(&key->p, numbers + PRIVATE_P * size, numbers + PRIVATE_P_R_SQUARED * size,
                         size, parts->p, scratch)) != ST_OK ||
        (st = prime_init(&key->q, numbers + PRIVATE_Q * size, numbers + PRIVATE_Q_R_SQUARED * size,
                         size, parts->q, scratch)) != ST_OK)
        return st;
    return rsa_lane_private_init(key, numbers + PRIVATE_NUMBERS * size, scratch);
}
