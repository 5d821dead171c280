#include "core/bignum/radix61.h"

#include "core/bignum/fields.h"

#define DIGIT_MASK (((mp_limb_t)1 << DIGIT_BITS) - 1)

/* So many products below 2^122, and a carry below 2^69, stay under 2^128. */
#define PRODUCTS_MAX 63

#define SPECIALISED static inline __attribute__((always_inline))

/* Loops this short spend most of their time on counting, unless they are written out. */
#if defined(SEALWAX_SANITIZED) || defined(SEALWAX_CT_MSAN)
#define WRITTEN_OUT
#elif defined(__clang__)
#pragma clang diagnostic ignored "-Wpass-failed"
#define WRITTEN_OUT _Pragma("clang loop unroll(full)")
#else
#define WRITTEN_OUT _Pragma("GCC unroll 64")
#endif

/* Makes the compiler read digits afresh in each column, rather than keep copies and spill them. */
SPECIALISED void forget_loads(void)
{
    __asm__ volatile("" ::: "memory");
}

/* The sum of a[i] b[column - i], for i from `first` up to, but without, `end`. */
SPECIALISED double_limb products(const mp_limb_t *a, const mp_limb_t *b, size_t column,
                                 size_t first, size_t end)
{
    double_limb sum = 0;

    WRITTEN_OUT
    for (size_t i = first; i < end; i++)
        sum += (double_limb)a[i] * b[column - i];
    return sum;
}

/* A square has each product of two different digits twice. */
SPECIALISED double_limb square_products(const mp_limb_t *a, size_t column, size_t first)
{
    size_t half = (column + 1) / 2;

    return 2 * products(a, a, column, first, half) + products(a, a, column, half, column / 2 + 1);
}

/*
 * A column of `length` products from a b has up to as many from q n. Where both together could
 * overflow, this cuts the first part down to a digit and returns the rest, for the next column.
 */
SPECIALISED double_limb make_room(double_limb *sum, size_t length)
{
    double_limb rest = 2 * length > PRODUCTS_MAX ? *sum >> DIGIT_BITS : 0;

    *sum -= rest << DIGIT_BITS;
    return rest;
}

/*
 * Sums a b + q n column by column, choosing each digit of q to clear one of the low columns. A
 * digit of `out` is written only after the last use of that digit of the factors.
 */
SPECIALISED void scan_columns(const struct radix61_modulus *modulus, mp_limb_t *out,
                              const mp_limb_t *a, const mp_limb_t *b, size_t digits, bool square)
{
    const mp_limb_t *n = modulus->value;
    mp_limb_t *q = modulus->quotient;
    double_limb sum = 0, rest;

    WRITTEN_OUT
    for (size_t column = 0; column < digits; column++) {
        sum += square ? square_products(a, column, 0) : products(a, b, column, 0, column + 1);
        rest = make_room(&sum, column + 1);
        sum += products(q, n, column, 0, column);
        forget_loads();
        q[column] = (mp_limb_t)sum * modulus->inverse & DIGIT_MASK;
        sum = ((sum + (double_limb)q[column] * n[0]) >> DIGIT_BITS) + rest;
    }
    WRITTEN_OUT
    for (size_t first = 1; first <= digits; first++) {
        size_t column = first + digits - 1;

        sum += square ? square_products(a, column, first) : products(a, b, column, first, digits);
        rest = make_room(&sum, digits - first);
        sum += products(q, n, column, first, digits);
        forget_loads();
        out[first - 1] = (mp_limb_t)sum & DIGIT_MASK;
        sum = (sum >> DIGIT_BITS) + rest;
    }
}

struct radix61_kernel {
    mp_size_t size;
    void (*multiply)(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *a,
                     const mp_limb_t *b);
    void (*square)(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *a);
};

#define DIGITS_FOR(size) (((size)*LIMB_BITS + 1) / DIGIT_BITS + 1)

#define DEFINE_KERNEL(name, size)                                                                  \
    _Static_assert(DIGITS_FOR(size) <= PRODUCTS_MAX, "half a column fits in 128 bits");            \
    static void name##_multiply(const struct radix61_modulus *n, mp_limb_t *out,                   \
                                const mp_limb_t *a, const mp_limb_t *b)                            \
    {                                                                                              \
        scan_columns(n, out, a, b, DIGITS_FOR(size), false);                                       \
    }                                                                                              \
    static void name##_square(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *a) \
    {                                                                                              \
        scan_columns(n, out, a, a, DIGITS_FOR(size), true);                                        \
    }                                                                                              \
    static const struct radix61_kernel name = { size, name##_multiply, name##_square }

DEFINE_KERNEL(kernel_1024, 16);
DEFINE_KERNEL(kernel_1536, 24);
DEFINE_KERNEL(kernel_2048, 32);

static const struct radix61_kernel *kernel_for(mp_size_t size)
{
    static const struct radix61_kernel *const kernels[] = { &kernel_1024, &kernel_1536,
                                                            &kernel_2048 };

    for (size_t i = 0; i < COUNT_OF(kernels); i++)
        if (kernels[i]->size == size)
            return kernels[i];
    return NULL;
}

bool radix61_takes(mp_size_t size)
{
    return kernel_for(size) != NULL;
}

bool radix61_open(struct radix61_modulus *n, const struct modulus *modulus, struct scratch *scratch)
{
    n->kernel = kernel_for(modulus->size);
    n->digits = DIGITS_FOR(modulus->size);
    n->extra_bits = (size_t)n->digits * DIGIT_BITS - bits_in_limbs(modulus->size);
    n->inverse = modulus->inverse;
    n->value = limbs_take(scratch, n->digits);
    n->quotient = limbs_take(scratch, n->digits);
    if (!n->kernel || !n->value || !n->quotient)
        return false;
    radix61_from_limbs(n, n->value, modulus->value);
    return true;
}

void radix61_multiply(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *a,
                      const mp_limb_t *b)
{
    if (a == b)
        n->kernel->square(n, out, a);
    else
        n->kernel->multiply(n, out, a, b);
}

void radix61_from_limbs(const struct radix61_modulus *n, mp_limb_t *out, const mp_limb_t *limbs)
{
    for (size_t i = 0; i < (size_t)n->digits; i++)
        out[i] = limbs_field(limbs, n->kernel->size, i * DIGIT_BITS, DIGIT_BITS);
}

mp_limb_t radix61_to_limbs(const struct radix61_modulus *n, mp_limb_t *limbs, const mp_limb_t *a)
{
    return limbs_pack(limbs, n->kernel->size, a, 1, DIGIT_BITS);
}
