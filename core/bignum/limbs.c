#include "core/bignum/limbs.h"

mp_limb_t limb_invert(mp_limb_t odd)
{
    mp_limb_t inverse = odd; /* right in 3 bits; each of Newton's steps doubles that */

    for (int step = 0; step < 5; step++)
        inverse *= 2 - odd * inverse;
    return inverse;
}

static mp_limb_t load_big_endian(const uint8_t in[static LIMB_BYTES])
{
    return (mp_limb_t)in[0] << 56 | (mp_limb_t)in[1] << 48 | (mp_limb_t)in[2] << 40 |
           (mp_limb_t)in[3] << 32 | (mp_limb_t)in[4] << 24 | (mp_limb_t)in[5] << 16 |
           (mp_limb_t)in[6] << 8 | in[7];
}

/* One limb of a big-endian number; zero beyond its length. */
static mp_limb_t number_limb(struct bytes number, size_t index)
{
    size_t below = index * LIMB_BYTES;
    mp_limb_t limb = 0;

    if (below + LIMB_BYTES <= number.len)
        return load_big_endian(number.data + (number.len - below - LIMB_BYTES));
    for (size_t i = 0; below + i < number.len; i++)
        limb = limb << 8 | number.data[i];
    return limb;
}

mp_limb_t limbs_from_bytes(mp_limb_t *out, mp_size_t size, struct bytes number)
{
    mp_limb_t excess = 0;

    for (size_t i = 0; i < (size_t)size; i++)
        out[i] = number_limb(number, i);
    for (size_t i = (size_t)size; i * LIMB_BYTES < number.len; i++)
        excess |= number_limb(number, i);
    return ct_is_zero(excess);
}

void limbs_to_bytes(uint8_t *out, size_t len, const mp_limb_t *a, mp_size_t size)
{
    for (size_t i = 0; i < len; i++) {
        mp_limb_t limb = i / LIMB_BYTES < (size_t)size ? a[i / LIMB_BYTES] : 0;

        out[len - 1 - i] = (uint8_t)(limb >> (i % LIMB_BYTES * 8));
    }
}

/* The length of a number, given that of the limbs below `index` and the limb there. */
static size_t extend_length(size_t bits, size_t index, mp_limb_t limb)
{
    mp_limb_t empty = ct_is_zero(limb);
    size_t length = index * LIMB_BITS + 1;

    for (unsigned step = LIMB_BITS / 2; step > 0; step /= 2) {
        mp_limb_t longer = ~ct_is_zero(limb >> step);

        length += step & longer;
        limb = ct_select(longer, limb >> step, limb);
    }
    return ct_select(empty, bits, length);
}

size_t limbs_public_bits(const mp_limb_t *a, mp_size_t size)
{
    size_t bits = 0;

    for (size_t i = 0; i < (size_t)size; i++)
        bits = extend_length(bits, i, a[i]);
    CT_PUBLIC(&bits, sizeof bits); /* asked only of numbers whose length is no secret */
    return bits;
}

size_t number_public_bits(struct bytes number)
{
    size_t bits = 0;

    for (size_t i = 0; i * LIMB_BYTES < number.len; i++)
        bits = extend_length(bits, i, number_limb(number, i));
    CT_PUBLIC(&bits, sizeof bits); /* as above */
    return bits;
}

void limbs_set(mp_limb_t *out, mp_size_t size, mp_limb_t value)
{
    limbs_resize(out, size, &value, 1);
}

void limbs_resize(mp_limb_t *out, mp_size_t out_size, const mp_limb_t *a, mp_size_t size)
{
    for (mp_size_t i = 0; i < out_size; i++)
        out[i] = i < size ? a[i] : 0;
}

void limbs_copy_if(mp_limb_t mask, mp_limb_t *out, const mp_limb_t *a, mp_size_t size)
{
    for (mp_size_t i = 0; i < size; i++)
        out[i] = ct_select(mask, a[i], out[i]);
}

mp_limb_t limbs_equal(const mp_limb_t *a, const mp_limb_t *b, mp_size_t size)
{
    mp_limb_t difference = 0;

    for (mp_size_t i = 0; i < size; i++)
        difference |= a[i] ^ b[i];
    return ct_is_zero(difference);
}

mp_limb_t limbs_equal_limb(const mp_limb_t *a, mp_size_t size, mp_limb_t b)
{
    mp_limb_t difference = a[0] ^ b;

    for (mp_size_t i = 1; i < size; i++)
        difference |= a[i];
    return ct_is_zero(difference);
}

mp_limb_t limbs_less(const mp_limb_t *a, const mp_limb_t *b, mp_size_t size)
{
    mp_limb_t borrow = 0;

    for (mp_size_t i = 0; i < size; i++)
        borrow = (mp_limb_t)(((double_limb)a[i] - b[i] - borrow) >> LIMB_BITS) & 1;
    return ct_mask_of_bit(borrow);
}

void limbs_add_limb(mp_limb_t *a, mp_size_t size, mp_limb_t b)
{
    for (mp_size_t i = 0; i < size; i++) {
        double_limb sum = (double_limb)a[i] + b;

        a[i] = (mp_limb_t)sum;
        b = (mp_limb_t)(sum >> LIMB_BITS);
    }
}

void limbs_sub_limb(mp_limb_t *a, mp_size_t size, mp_limb_t b)
{
    for (mp_size_t i = 0; i < size; i++) {
        double_limb difference = (double_limb)a[i] - b;

        a[i] = (mp_limb_t)difference;
        b = (mp_limb_t)(difference >> LIMB_BITS) & 1;
    }
}

void limbs_mul(mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size, const mp_limb_t *b,
               mp_size_t b_size)
{
    mpn_zero(out, a_size);
    for (mp_size_t i = 0; i < b_size; i++)
        out[a_size + i] = mpn_addmul_1(out + i, a, a_size, b[i]);
}

static void shift_right_if(mp_limb_t mask, mp_limb_t *a, size_t size, size_t count)
{
    size_t whole = count / LIMB_BITS;

    for (size_t i = 0; i < size; i++) {
        mp_limb_t low = i + whole < size ? a[i + whole] : 0;
        double_limb high = i + whole + 1 < size ? a[i + whole + 1] : 0;

        a[i] = ct_select(mask, (mp_limb_t)((high << LIMB_BITS | low) >> (count % LIMB_BITS)), a[i]);
    }
}

mp_limb_t limbs_make_odd(mp_limb_t *a, mp_size_t size)
{
    mp_limb_t seen_one = 0;
    mp_limb_t zeros = 0;

    for (size_t i = 0; i < bits_in_limbs(size); i++) {
        seen_one = ct_opaque(seen_one | limbs_bit(a, i));
        zeros += seen_one ^ 1;
    }
    for (size_t count = 1; count < bits_in_limbs(size); count *= 2)
        shift_right_if(~ct_is_zero(zeros & count), a, (size_t)size, count);
    return zeros;
}
