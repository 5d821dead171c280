#include "core/bignum/euclid.h"

void limbs_divide(mp_limb_t *quotient, mp_limb_t *remainder, const mp_limb_t *a, mp_size_t a_size,
                  const mp_limb_t *b, mp_size_t b_size)
{
    mpn_zero(remainder, b_size);
    if (quotient)
        mpn_zero(quotient, a_size);
    for (size_t at = bits_in_limbs(a_size); at-- > 0;) {
        mp_limb_t carry = mpn_lshift(remainder, remainder, b_size, 1);
        mp_limb_t too_small;

        remainder[0] |= limbs_bit(a, at);
        too_small = mpn_sub_n(remainder, remainder, b, b_size) ^ carry;
        mpn_cnd_add_n(too_small, remainder, remainder, b, b_size);
        if (quotient)
            quotient[at / LIMB_BITS] |= (too_small ^ 1) << (at % LIMB_BITS);
    }
}

/* The binary algorithm. Each step takes a bit off one of the two numbers until a is zero. */
void limbs_gcd(mp_limb_t *odd, mp_limb_t *a, mp_size_t size)
{
    for (size_t step = 0; step < 2 * bits_in_limbs(size); step++) {
        mp_limb_t both_odd = a[0] & 1;

        mpn_cnd_swap(both_odd & limbs_less(a, odd, size), a, odd, size);
        mpn_cnd_sub_n(both_odd, a, a, odd, size);
        mpn_rshift(a, a, size, 1);
    }
}

/* With x the number that has more factors of 2, and y the other's odd part: x (y / gcd(x, y)). */
enum status limbs_lcm(mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b, mp_size_t size,
                      struct scratch *scratch)
{
    size_t mark = scratch->used;
    mp_limb_t *x = limbs_take(scratch, size);
    mp_limb_t *y = limbs_take(scratch, size);
    mp_limb_t *divisor = limbs_take(scratch, size);
    mp_limb_t *cofactor = limbs_take(scratch, size);
    mp_limb_t b_is_x;

    if (!x || !y || !divisor || !cofactor) {
        scratch_release(scratch, mark);
        return ST_NO_MEMORY;
    }
    mpn_copyi(x, a, size);
    mpn_copyi(y, b, size);
    b_is_x = ct_less(limbs_make_odd(x, size), limbs_make_odd(y, size));
    limbs_copy_if(b_is_x, y, x, size);
    mpn_copyi(x, a, size);
    limbs_copy_if(b_is_x, x, b, size);

    mpn_copyi(divisor, y, size);
    mpn_copyi(out, x, size);
    limbs_gcd(divisor, out, size);
    limbs_divide(cofactor, out, y, size, divisor, size);
    limbs_mul(out, x, size, cofactor, size);
    scratch_release(scratch, mark);
    return ST_OK;
}

/* Euclid's first step is a division; GMP's binary form of the algorithm does the rest. */
enum status limbs_invert(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size, const mp_limb_t *m,
                         mp_size_t m_size, struct scratch *scratch)
{
    size_t mark = scratch->used;
    mp_limb_t *remainder = limbs_take(scratch, m_size + mpn_sec_invert_itch(m_size));
    size_t steps = 2 * bits_in_limbs(m_size);
    int exists;

    if (!remainder)
        return ST_NO_MEMORY;
    limbs_divide(NULL, remainder, a, a_size, m, m_size);
    exists = mpn_sec_invert(out, remainder, m, m_size, steps, remainder + m_size);
    scratch_release(scratch, mark);
    /* Numbers that share a factor never become a key. */
    return mask_reveal((mp_limb_t)exists) ? ST_OK : ST_BAD_KEY;
}

/* Bezout's identity a x - m k = 1 gives k = -1 / m mod a, and then x = (1 + m k) / a. */
enum status limbs_invert_odd(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size,
                             const mp_limb_t *m, mp_size_t m_size, struct scratch *scratch)
{
    size_t mark = scratch->used;
    mp_size_t wide = a_size + m_size;
    mp_limb_t *k = limbs_take(scratch, a_size);
    mp_limb_t *multiple = limbs_take(scratch, wide);
    mp_limb_t *x = limbs_take(scratch, wide);
    enum status st = ST_NO_MEMORY;

    if (!k || !multiple || !x || (st = limbs_invert(k, m, m_size, a, a_size, scratch)) != ST_OK)
        goto done;
    mpn_sub_n(k, a, k, a_size);
    limbs_mul(multiple, m, m_size, k, a_size);
    limbs_add_limb(multiple, wide, 1);
    limbs_divide(x, k, multiple, wide, a, a_size);
    mpn_copyi(out, x, m_size);
done:
    scratch_release(scratch, mark);
    return st;
}
