/* The four operations of a field, written once and unrolled by the compiler for each size. */
#include "core/ec/field.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 18")

/* GCC keeps a carry in the flags only for the intrinsics; MemorySanitizer cannot follow them. */
#if defined(__x86_64__) && !defined(SEALWAX_CT_MSAN)
#include <x86intrin.h>

INLINE uint8_t add_carry(uint8_t carry, mp_limb_t a, mp_limb_t b, mp_limb_t *out)
{
    unsigned long long sum; /* so that only this is tied to memory */

    carry = _addcarry_u64(carry, a, b, &sum);
    *out = sum;
    return carry;
}

INLINE uint8_t sub_borrow(uint8_t borrow, mp_limb_t a, mp_limb_t b, mp_limb_t *out)
{
    unsigned long long difference;

    borrow = _subborrow_u64(borrow, a, b, &difference);
    *out = difference;
    return borrow;
}
#else
INLINE uint8_t add_carry(uint8_t carry, mp_limb_t a, mp_limb_t b, mp_limb_t *out)
{
    double_limb sum = (double_limb)a + b + carry;

    *out = (mp_limb_t)sum;
    return (uint8_t)(sum >> LIMB_BITS);
}

INLINE uint8_t sub_borrow(uint8_t borrow, mp_limb_t a, mp_limb_t b, mp_limb_t *out)
{
    double_limb difference = (double_limb)a - b - borrow;

    *out = (mp_limb_t)difference;
    return (uint8_t)(difference >> LIMB_BITS) & 1;
}
#endif

/* 2^521 - 1 is this times 2^512, less one. */
#define MERSENNE_TOP 512

/* A sum of at most 19 products of limbs. */
struct column {
    mp_limb_t low, middle, high;
};

INLINE void column_add(struct column *sum, mp_limb_t low, mp_limb_t middle, mp_limb_t high)
{
    uint8_t carry = add_carry(0, sum->low, low, &sum->low);

    carry = add_carry(carry, sum->middle, middle, &sum->middle);
    (void)add_carry(carry, sum->high, high, &sum->high);
}

INLINE void column_add_product(struct column *sum, mp_limb_t a, mp_limb_t b)
{
    double_limb product = (double_limb)a * b;

    column_add(sum, (mp_limb_t)product, (mp_limb_t)(product >> LIMB_BITS), 0);
}

/* Adds column k of a b. */
INLINE void column_multiply(struct column *sum, const mp_limb_t *a, const mp_limb_t *b, int k,
                            int size)
{
    UNROLL
    for (int i = 0; i < size; i++)
        if (k - i >= 0 && k - i < size)
            column_add_product(sum, a[i], b[k - i]);
}

/* Adds column k of a^2, in which each product off the diagonal comes twice. */
INLINE void column_square(struct column *sum, const mp_limb_t *a, int k, int size)
{
    struct column half = { 0 };

    UNROLL
    for (int i = 0; i < size; i++)
        if (k - i > i && k - i < size)
            column_add_product(&half, a[i], a[k - i]);
    column_add(&half, half.low, half.middle, half.high);
    if (k % 2 == 0 && k / 2 < size)
        column_add_product(&half, a[k / 2], a[k / 2]);
    column_add(sum, half.low, half.middle, half.high);
}

/* Adds column k of q m, choosing limb k of q, while there is one, so as to clear the column. */
INLINE void column_reduce(struct column *sum, mp_limb_t *q, const struct ec_field *field, int k,
                          int size, bool mersenne)
{
    if (mersenne) {
        if (k >= size - 1 && k < 2 * size - 1)
            column_add_product(sum, q[k - (size - 1)], MERSENNE_TOP);
        if (k < size)
            q[k] = sum->low; /* which the modulus's "less one" takes away */
        return;
    }
    UNROLL
    for (int i = 0; i < size; i++)
        if (i < k && k - i < size)
            column_add_product(sum, q[i], field->modulus.limb[k - i]);
    if (k < size) {
        q[k] = sum->low * field->inverse;
        column_add_product(sum, q[k], field->modulus.limb[0]);
    }
}

/* Reduces a number below twice the modulus, whose bit above the limbs is `top`. */
INLINE void reduce_once(const struct ec_field *field, struct ec_number *out, const mp_limb_t *a,
                        mp_limb_t top, int size)
{
    mp_limb_t less[EC_LIMBS_MAX];
    mp_limb_t keep;
    uint8_t borrow = 0;

    UNROLL
    for (int i = 0; i < size; i++)
        borrow = sub_borrow(borrow, a[i], field->modulus.limb[i], &less[i]);
    (void)sub_borrow(borrow, top, 0, &keep); /* with `top` set there is always a borrow */
    keep = ct_opaque(keep);
    UNROLL
    for (int i = 0; i < size; i++)
        out->limb[i] = ct_opaque(less[i] ^ ((less[i] ^ a[i]) & keep)); /* not in vector registers */
}

/* (a b + q m) / R, a column at a time. It is below 2 m, since q < R and a b < m R. */
INLINE void multiply(const struct ec_field *field, struct ec_number *out, const struct ec_number *a,
                     const struct ec_number *b, int size, bool square, bool mersenne)
{
    mp_limb_t result[EC_LIMBS_MAX];
    mp_limb_t q[EC_LIMBS_MAX];
    struct column sum = { 0 };

    UNROLL
    for (int k = 0; k < 2 * size; k++) {
        if (square)
            column_square(&sum, a->limb, k, size);
        else
            column_multiply(&sum, a->limb, b->limb, k, size);
        column_reduce(&sum, q, field, k, size, mersenne);
        if (k >= size)
            result[k - size] = sum.low;
        sum = (struct column){ sum.middle, sum.high, 0 };
    }
    reduce_once(field, out, result, sum.low, size);
}

INLINE void add(const struct ec_field *field, struct ec_number *out, const struct ec_number *a,
                const struct ec_number *b, int size)
{
    mp_limb_t sum[EC_LIMBS_MAX];
    uint8_t carry = 0;

    UNROLL
    for (int i = 0; i < size; i++)
        carry = add_carry(carry, a->limb[i], b->limb[i], &sum[i]);
    reduce_once(field, out, sum, carry, size);
}

INLINE void subtract(const struct ec_field *field, struct ec_number *out, const struct ec_number *a,
                     const struct ec_number *b, int size)
{
    mp_limb_t difference[EC_LIMBS_MAX];
    mp_limb_t refund[EC_LIMBS_MAX];
    mp_limb_t negative;
    uint8_t carry = 0;

    UNROLL
    for (int i = 0; i < size; i++)
        carry = sub_borrow(carry, a->limb[i], b->limb[i], &difference[i]);
    negative = ct_mask_of_bit(carry);
    UNROLL
    for (int i = 0; i < size; i++)
        refund[i] = ct_opaque(field->modulus.limb[i] & negative);
    carry = 0;
    UNROLL
    for (int i = 0; i < size; i++)
        carry = add_carry(carry, difference[i], refund[i], &difference[i]);
    UNROLL
    for (int i = 0; i < size; i++)
        out->limb[i] = ct_opaque(difference[i]);
}

#define DEFINE_KERNELS(name, size, mersenne)                                                       \
    static void name##_add(const struct ec_field *field, struct ec_number *out,                    \
                           const struct ec_number *a, const struct ec_number *b)                   \
    {                                                                                              \
        add(field, out, a, b, size);                                                               \
    }                                                                                              \
    static void name##_sub(const struct ec_field *field, struct ec_number *out,                    \
                           const struct ec_number *a, const struct ec_number *b)                   \
    {                                                                                              \
        subtract(field, out, a, b, size);                                                          \
    }                                                                                              \
    static void name##_mul(const struct ec_field *field, struct ec_number *out,                    \
                           const struct ec_number *a, const struct ec_number *b)                   \
    {                                                                                              \
        multiply(field, out, a, b, size, false, mersenne);                                         \
    }                                                                                              \
    static void name##_sqr(const struct ec_field *field, struct ec_number *out,                    \
                           const struct ec_number *a)                                              \
    {                                                                                              \
        multiply(field, out, a, a, size, true, mersenne);                                          \
    }                                                                                              \
    static const struct field_kernels name = { name##_add, name##_sub, name##_mul, name##_sqr }

DEFINE_KERNELS(four_limbs, 4, false);
DEFINE_KERNELS(six_limbs, 6, false);
DEFINE_KERNELS(nine_limbs, 9, false);
DEFINE_KERNELS(mersenne_521, 9, true);

static bool is_mersenne_521(const struct ec_number *modulus)
{
    return mpn_popcount(modulus->limb, 9) == 521 && modulus->limb[8] == MERSENNE_TOP - 1;
}

struct field_kernels field_kernels_for(const struct ec_field *field)
{
    if (field->size == 4)
        return four_limbs;
    if (field->size == 6)
        return six_limbs;
    return is_mersenne_521(&field->modulus) ? mersenne_521 : nine_limbs;
}
