#include "core/rsa/parts.h"

#include "core/bignum/euclid.h"

mp_limb_t *rsa_part_load(struct bytes part, mp_size_t size, struct scratch *scratch)
{
    mp_limb_t *number = limbs_take(scratch, size);

    if (number)
        limbs_from_bytes(number, size, part);
    return number;
}

enum status rsa_part_store(struct bytes *part, const mp_limb_t *number, size_t bits,
                           struct scratch *scratch)
{
    size_t len = (bits + 7) / 8;
    uint8_t *data = scratch_take(scratch, len);

    if (!data)
        return ST_NO_MEMORY;
    limbs_to_bytes(data, len, number, limbs_for_bits(bits));
    *part = bytes_of(data, len);
    return ST_OK;
}

/* Stores a prime, and d modulo the prime less one. */
static enum status store_half(struct bytes *prime_part, struct bytes *exponent_part,
                              const mp_limb_t *prime, size_t bits, const struct rsa_parts *parts,
                              struct scratch *scratch)
{
    mp_size_t size = limbs_for_bits(bits);
    mp_size_t d_size = limbs_for_bits(number_public_bits(parts->n));
    mp_limb_t *d = rsa_part_load(parts->d, d_size, scratch);
    mp_limb_t *order = limbs_take(scratch, size);
    mp_limb_t *exponent = limbs_take(scratch, size);
    enum status st;

    if (!d || !order || !exponent)
        return ST_NO_MEMORY;
    mpn_copyi(order, prime, size);
    limbs_sub_limb(order, size, 1);
    limbs_divide(NULL, exponent, d, d_size, order, size);
    if ((st = rsa_part_store(prime_part, prime, bits, scratch)) != ST_OK)
        return st;
    return rsa_part_store(exponent_part, exponent, bits, scratch);
}

enum status rsa_parts_from_primes(struct rsa_parts *parts, const mp_limb_t *p, const mp_limb_t *q,
                                  mp_size_t size, struct scratch *scratch)
{
    size_t p_bits = limbs_public_bits(p, size);
    size_t q_bits = limbs_public_bits(q, size);
    mp_limb_t *qinv = limbs_take(scratch, size);
    enum status st;

    if (!qinv)
        return ST_NO_MEMORY;
    if ((st = limbs_invert(qinv, q, size, p, limbs_for_bits(p_bits), scratch)) != ST_OK ||
        (st = store_half(&parts->p, &parts->dp, p, p_bits, parts, scratch)) != ST_OK ||
        (st = store_half(&parts->q, &parts->dq, q, q_bits, parts, scratch)) != ST_OK)
        return st;
    return rsa_part_store(&parts->qinv, qinv, p_bits, scratch);
}
