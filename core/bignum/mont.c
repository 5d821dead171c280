#include "core/bignum/mont.h"

#include "core/bignum/fields.h"
#include "core/bignum/radix61.h"

enum status mont_open(struct mont *mont, const struct modulus *modulus, struct scratch *scratch)
{
    mp_size_t size = modulus->size;

    mont->modulus = *modulus;
    mont->product =
        limbs_take(scratch, 2 * size + mpn_sec_mul_itch(size, size) + mpn_sec_sqr_itch(size));
    mont->spare = limbs_take(scratch, size);
    return mont->product && mont->spare ? ST_OK : ST_NO_MEMORY;
}

/* Brings carry R + a, which is below twice the modulus, below the modulus. */
static void subtract_once(const struct mont *mont, mp_limb_t *a, mp_limb_t carry)
{
    const struct modulus *m = &mont->modulus;
    mp_limb_t borrow = mpn_sub_n(a, a, m->value, m->size);

    mpn_cnd_add_n(borrow ^ carry, a, a, m->value, m->size);
}

/* Montgomery's reduction: carry R + out = product / R, give or take one modulus. */
static mp_limb_t reduce(const struct mont *mont, mp_limb_t *out)
{
    const struct modulus *m = &mont->modulus;
    mp_limb_t *product = mont->product;

    /* Each row clears one limb, which then keeps the row's carry. */
    for (mp_size_t i = 0; i < m->size; i++)
        product[i] = mpn_addmul_1(product + i, m->value, m->size, product[i] * m->inverse);
    return mpn_add_n(out, product + m->size, product, m->size);
}

static void multiply(const struct mont *mont, const mp_limb_t *a, const mp_limb_t *b)
{
    mp_size_t size = mont->modulus.size;

    if (a == b)
        mpn_sec_sqr(mont->product, a, size, mont->product + 2 * size);
    else
        mpn_sec_mul(mont->product, a, size, b, size, mont->product + 2 * size);
}

void mont_mul(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b)
{
    multiply(mont, a, b);
    subtract_once(mont, out, reduce(mont, out));
}

void mont_sqr(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a)
{
    mont_mul(mont, out, a, a);
}

/* One pass cheaper than mont_mul: the factors and the result are only below R. */
static void mul_loosely(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a,
                        const mp_limb_t *b)
{
    multiply(mont, a, b);
    mpn_cnd_sub_n(reduce(mont, out), out, out, mont->modulus.value, mont->modulus.size);
}

void mont_add(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b)
{
    subtract_once(mont, out, mpn_add_n(out, a, b, mont->modulus.size));
}

void mont_sub(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, const mp_limb_t *b)
{
    const struct modulus *m = &mont->modulus;

    mpn_cnd_add_n(mpn_sub_n(out, a, b, m->size), out, out, m->value, m->size);
}

/* Horner's rule in base R. */
void mont_enter(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a, mp_size_t a_size)
{
    const struct modulus *m = &mont->modulus;
    mp_size_t at = (a_size - 1) / m->size * m->size;

    limbs_resize(out, m->size, a + at, a_size - at);
    mont_mul(mont, out, out, m->r_squared);
    while (at > 0) {
        at -= m->size;
        mont_mul(mont, out, out, m->r_squared);
        mont_mul(mont, mont->spare, a + at, m->r_squared);
        mont_add(mont, out, out, mont->spare);
    }
}

void mont_leave(const struct mont *mont, mp_limb_t *out, const mp_limb_t *a)
{
    limbs_resize(mont->product, 2 * mont->modulus.size, a, mont->modulus.size);
    subtract_once(mont, out, reduce(mont, out));
}

void mont_one(const struct mont *mont, mp_limb_t *out)
{
    mont_leave(mont, out, mont->modulus.r_squared);
}

/* Doubles up to the Montgomery form of 2^size; six squarings make that the form of 2^(64 size). */
static void compute_r_squared(const struct mont *mont, mp_limb_t *out)
{
    mp_size_t size = mont->modulus.size;
    size_t top = limbs_public_bits(mont->modulus.value, size) - 1;

    mpn_zero(out, size);
    out[top / LIMB_BITS] = (mp_limb_t)1 << (top % LIMB_BITS);
    for (size_t power = top; power < bits_in_limbs(size) + (size_t)size; power++)
        mont_add(mont, out, out, out);
    for (int factor = 1; factor < LIMB_BITS; factor *= 2)
        mont_sqr(mont, out, out);
}

enum status modulus_init(struct modulus *modulus, const mp_limb_t *value, mp_limb_t *r_squared,
                         mp_size_t size, struct scratch *scratch)
{
    size_t mark = scratch->used;
    struct mont mont;
    enum status st;

    *modulus = (struct modulus){
        .size = size,
        .inverse = 0 - limb_invert(value[0]),
        .value = value,
        .r_squared = r_squared,
    };
    if ((st = mont_open(&mont, modulus, scratch)) == ST_OK)
        compute_r_squared(&mont, r_squared);
    scratch_release(scratch, mark);
    return st;
}

enum status mont_open_value(struct mont *mont, const mp_limb_t *value, mp_size_t size,
                            struct scratch *scratch)
{
    mp_limb_t *r_squared = limbs_take(scratch, size);
    struct modulus modulus;
    enum status st;

    if (!r_squared)
        return ST_NO_MEMORY;
    if ((st = modulus_init(&modulus, value, r_squared, size, scratch)) != ST_OK)
        return st;
    return mont_open(mont, &modulus, scratch);
}

/* The arithmetic of one exponentiation: in radix 2^61 where there is a kernel, or else on limbs. */
struct chain {
    const struct mont *mont;
    const struct radix61_modulus *radix61; /* or NULL */
    mp_size_t size;                        /* of a number, in limbs or digits */
};

static void chain_mul(const struct chain *chain, mp_limb_t *out, const mp_limb_t *a,
                      const mp_limb_t *b)
{
    if (chain->radix61)
        radix61_multiply(chain->radix61, out, a, b);
    else
        mul_loosely(chain->mont, out, a, b);
}

/* x = x^exponent, by fixed windows. Neither x nor the result need be below the modulus. */
static enum status chain_pow(const struct chain *chain, mp_limb_t *x, const mp_limb_t *one,
                             const mp_limb_t *exponent, size_t bits, struct scratch *scratch)
{
    const size_t width = bits > 512 ? 5 : 4;
    const mp_size_t entries = (mp_size_t)1 << width;
    const mp_size_t size = chain->size, exponent_size = limbs_for_bits(bits);
    size_t at = (bits - 1) / width * width;
    mp_limb_t *powers = limbs_take(scratch, entries * size);
    mp_limb_t *factor = limbs_take(scratch, size);

    if (!powers || !factor)
        return ST_NO_MEMORY;
    mpn_copyi(powers, one, size);
    mpn_copyi(powers + size, x, size);
    for (mp_size_t i = 2; i < entries; i++)
        chain_mul(chain, powers + i * size, powers + i / 2 * size, powers + (i + 1) / 2 * size);

    mpn_sec_tabselect(x, powers, size, entries,
                      (mp_size_t)limbs_field(exponent, exponent_size, at, bits - at));
    for (; at > 0; at -= width) {
        for (size_t i = 0; i < width; i++)
            chain_mul(chain, x, x, x);
        mpn_sec_tabselect(factor, powers, size, entries,
                          (mp_size_t)limbs_field(exponent, exponent_size, at - width, width));
        chain_mul(chain, x, x, factor);
    }
    return ST_OK;
}

static enum status pow_on_limbs(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                                const mp_limb_t *exponent, size_t bits, struct scratch *scratch)
{
    const struct chain chain = { mont, NULL, mont->modulus.size };
    mp_limb_t *one = mont->spare;
    enum status st;

    mpn_copyi(out, base, chain.size);
    mont_one(mont, one);
    if ((st = chain_pow(&chain, out, one, exponent, bits, scratch)) == ST_OK)
        mont_mul(mont, out, out, one); /* to come below the modulus */
    return st;
}

static enum status pow_in_radix61(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                                  const mp_limb_t *exponent, size_t bits, struct scratch *scratch)
{
    struct radix61_modulus n;
    mp_limb_t *spare = mont->spare, *x, *one;
    enum status st;

    if (!radix61_open(&n, &mont->modulus, scratch) || !(x = limbs_take(scratch, n.digits)) ||
        !(one = limbs_take(scratch, n.digits)))
        return ST_NO_MEMORY;

    const struct chain chain = { mont, &n, n.digits };

    /* R' mod n is one in that radix, and a product with it turns x R into x R'. */
    limbs_set(spare, mont->modulus.size, (mp_limb_t)1 << n.extra_bits);
    mont_mul(mont, spare, spare, mont->modulus.r_squared);
    radix61_from_limbs(&n, one, spare);
    mont_mul(mont, spare, spare, base);
    radix61_from_limbs(&n, x, spare);
    if ((st = chain_pow(&chain, x, one, exponent, bits, scratch)) != ST_OK)
        return st;

    /* A product with R mod n leads back, and is below 2n because x < R'. */
    mont_one(mont, spare);
    radix61_from_limbs(&n, one, spare);
    radix61_multiply(&n, x, x, one);
    subtract_once(mont, out, radix61_to_limbs(&n, out, x));
    return ST_OK;
}

enum status mont_pow(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                     const mp_limb_t *exponent, size_t bits, struct scratch *scratch)
{
    size_t mark = scratch->used;
    enum status st = radix61_takes(mont->modulus.size)
                         ? pow_in_radix61(mont, out, base, exponent, bits, scratch)
                         : pow_on_limbs(mont, out, base, exponent, bits, scratch);

    scratch_release(scratch, mark);
    return st;
}

void mont_pow_public(const struct mont *mont, mp_limb_t *out, const mp_limb_t *base,
                     const mp_limb_t *exponent, size_t bits)
{
    mpn_copyi(out, base, mont->modulus.size);
    for (size_t at = bits - 1; at-- > 0;) {
        mont_sqr(mont, out, out);
        if (limbs_bit(exponent, at))
            mont_mul(mont, out, out, base);
    }
}
