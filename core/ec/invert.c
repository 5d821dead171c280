/*
 * Inversion in constant time, after Bernstein and Yang, "Fast constant-time gcd computation and
 * modular inversion" (TCHES 2019), with delta starting at 1/2. Division steps take (f, g) from
 * (modulus, a) to (+-1, 0), while d and e keep f = d a and g = e a modulo the modulus.
 */
#include <sodium.h>

#include "core/ec/field.h"

#define STEPS 60 /* in a round, and so the bits in a digit */
#define DIGIT_MASK ((INT64_C(1) << STEPS) - 1)
#define DIGITS_MAX 10

__extension__ typedef __int128 wide;

/* Only the top digit is signed; the others are below 2^STEPS. */
struct digits {
    int64_t at[DIGITS_MAX];
};

/* A round takes (f, g) to (u f + v g, q f + r g) / 2^STEPS; |u| + |v|, |q| + |r| <= 2^STEPS. */
struct matrix {
    int64_t u, v, q, r;
};

struct inversion {
    struct digits f, g, d, e, modulus;
    struct matrix matrix;
    uint64_t zeta; /* -(delta + 1/2) */
    size_t count;  /* of digits */
};

static void to_digits(struct digits *out, const struct ec_number *a, size_t limbs)
{
    for (size_t i = 0; i * STEPS < limbs * LIMB_BITS; i++) {
        size_t limb = i * STEPS / LIMB_BITS;
        double_limb two = a->limb[limb];

        if (limb + 1 < limbs)
            two |= (double_limb)a->limb[limb + 1] << LIMB_BITS;
        out->at[i] = (int64_t)(two >> i * STEPS % LIMB_BITS & DIGIT_MASK);
    }
}

/* A limb starts at most 32 bits into a digit, so two digits cover it. */
static void from_digits(struct ec_number *out, const struct digits *a, size_t limbs)
{
    for (size_t i = 0; i < limbs; i++) {
        const int64_t *digit = &a->at[i * LIMB_BITS / STEPS];
        size_t offset = i * LIMB_BITS % STEPS;

        out->limb[i] = (uint64_t)digit[0] >> offset | (uint64_t)digit[1] << (STEPS - offset);
    }
}

static uint64_t sign_mask(uint64_t value)
{
    return ct_opaque((uint64_t)((int64_t)value >> 63));
}

/* The steps depend only on the low bits. Doubling f's row stands in for halving g's. */
static void find_matrix(struct inversion *state)
{
    uint64_t f = (uint64_t)state->f.at[0], g = (uint64_t)state->g.at[0];
    uint64_t u = 1, v = 0, q = 0, r = 1;
    uint64_t zeta = state->zeta;

    for (int step = 0; step < STEPS; step++) {
        uint64_t positive = sign_mask(zeta); /* delta > 0: take f away rather than add it */
        uint64_t odd = ct_mask_of_bit(g);
        uint64_t swap = positive & odd;

        g += ((f ^ positive) - positive) & odd;
        q += ((u ^ positive) - positive) & odd;
        r += ((v ^ positive) - positive) & odd;
        f += g & swap; /* which gives the old g */
        u = 2 * (u + (q & swap));
        v = 2 * (v + (r & swap));
        g >>= 1;
        zeta = (zeta ^ swap) - 1;
    }
    state->zeta = zeta;
    state->matrix = (struct matrix){ (int64_t)u, (int64_t)v, (int64_t)q, (int64_t)r };
}

/* Applies the matrix, adding such multiples of the modulus that the divisions are exact. */
static inline void transform(const struct inversion *state, struct digits *a, struct digits *b,
                             int64_t a_multiple, int64_t b_multiple)
{
    struct matrix m = state->matrix;
    wide a_sum = 0, b_sum = 0;

    for (size_t i = 0; i < state->count; i++) {
        int64_t x = a->at[i], y = b->at[i], modulus = state->modulus.at[i];

        a_sum += (wide)m.u * x + (wide)m.v * y + (wide)a_multiple * modulus;
        b_sum += (wide)m.q * x + (wide)m.r * y + (wide)b_multiple * modulus;
        if (i > 0) {
            a->at[i - 1] = (int64_t)(a_sum & DIGIT_MASK);
            b->at[i - 1] = (int64_t)(b_sum & DIGIT_MASK);
        }
        a_sum >>= STEPS;
        b_sum >>= STEPS;
    }
    a->at[state->count - 1] = (int64_t)a_sum;
    b->at[state->count - 1] = (int64_t)b_sum;
}

static int64_t negative_mask(const struct inversion *state, const struct digits *a)
{
    return (int64_t)sign_mask((uint64_t)a->at[state->count - 1]);
}

/*
 * The multiple of the modulus M for one row. d and e lie between -2 M and M. Adding M to those that
 * are negative puts the row's sum within 2^STEPS M of zero; less than 2^STEPS M is then taken away
 * to clear the low digit. So the quotient is again between -2 M and M.
 */
static int64_t multiple_for(const struct inversion *state, const struct ec_field *field,
                            int64_t of_d, int64_t of_e)
{
    int64_t multiple =
        (of_d & negative_mask(state, &state->d)) + (of_e & negative_mask(state, &state->e));
    uint64_t low =
        (uint64_t)of_d * (uint64_t)state->d.at[0] + (uint64_t)of_e * (uint64_t)state->e.at[0];

    return multiple - (int64_t)(((uint64_t)multiple - low * field->inverse) & DIGIT_MASK);
}

/* Adds the modulus to d if d is negative, and then negates it if the mask says so. */
static void lift(struct inversion *state, int64_t negate)
{
    int64_t add = negative_mask(state, &state->d);
    int64_t carry = 0;

    for (size_t i = 0; i < state->count; i++) {
        carry += ((state->d.at[i] + (state->modulus.at[i] & add)) ^ negate) - negate;
        state->d.at[i] = i + 1 < state->count ? carry & DIGIT_MASK : carry;
        carry >>= STEPS;
    }
}

/* Enough for any number of so many bits: the bound is from Pieter Wuille's safegcd-bounds. */
static size_t steps_for(size_t bits)
{
    return (45907 * bits + 30179) / 19929;
}

void field_invert(const struct ec_field *field, struct ec_number *out, const struct ec_number *a)
{
    size_t limbs = (size_t)field->size;
    size_t steps = steps_for(limbs_public_bits(field->modulus.limb, field->size));
    struct inversion state = { .zeta = UINT64_MAX, .count = limbs + 1 };

    to_digits(&state.modulus, &field->modulus, limbs);
    to_digits(&state.g, a, limbs);
    to_digits(&state.e, &field->r_squared, limbs); /* in place of 1: it keeps Montgomery's form */
    state.f = state.modulus;
    for (size_t done = 0; done < steps; done += STEPS) {
        find_matrix(&state);
        transform(&state, &state.f, &state.g, 0, 0);
        transform(&state, &state.d, &state.e,
                  multiple_for(&state, field, state.matrix.u, state.matrix.v),
                  multiple_for(&state, field, state.matrix.q, state.matrix.r));
    }
    lift(&state, negative_mask(&state, &state.f));
    lift(&state, 0);
    from_digits(out, &state.d, limbs);
    sodium_memzero(&state, sizeof state);
}
