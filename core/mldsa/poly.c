#include "core/mldsa/poly.h"

/* All ones if the value is negative. */
static int32_t sign_mask(int32_t value)
{
    return value >> 31;
}

/* From (-q, q) to [0, q). */
static int32_t least_residue(int32_t value)
{
    return value + (sign_mask(value) & MLDSA_Q);
}

/* The count of values that the high bits take: 44 or 16. */
static int32_t high_values(int32_t gamma2)
{
    return (MLDSA_Q - 1) / (2 * gamma2);
}

void poly_add(struct poly *restrict sum, const struct poly *restrict term)
{
    for (size_t i = 0; i < MLDSA_N; i++)
        sum->at[i] += term->at[i];
}

void poly_subtract(struct poly *restrict difference, const struct poly *restrict term)
{
    for (size_t i = 0; i < MLDSA_N; i++)
        difference->at[i] -= term->at[i];
}

bool poly_reaches(const struct poly *poly, int32_t bound)
{
    int32_t margins = 0;

    for (size_t i = 0; i < MLDSA_N; i++)
        margins |= (bound - 1 - poly->at[i]) | (bound - 1 + poly->at[i]);
    return (uint32_t)margins >> 31;
}

/* Algorithm 35. */
void poly_power2round(struct poly *restrict r1, struct poly *restrict r0,
                      const struct poly *restrict r)
{
    for (size_t i = 0; i < MLDSA_N; i++) {
        int32_t value = least_residue(r->at[i]);

        r1->at[i] = (value + (1 << (MLDSA_D - 1)) - 1) >> MLDSA_D;
        r0->at[i] = value - (r1->at[i] << MLDSA_D);
    }
}

/*
 * Algorithm 36, with r1 = floor((r + gamma2 - 1) / (2 gamma2)) found without dividing a secret.
 * 2 gamma2 is 2^9 d, where d is 372 or 1023. The dividend over 2^9 is below 16,900, so its product
 * with ceil(2^25 / d) is below 2^31, and is too large by less than 16,900 < 2^25 / d.
 */
void poly_decompose(struct poly *restrict r1, struct poly *restrict r0,
                    const struct poly *restrict r, int32_t gamma2)
{
    int32_t reciprocal = (1 << 25) / (2 * gamma2 >> 9) + 1;
    int32_t top = high_values(gamma2) - 1;

    for (size_t i = 0; i < MLDSA_N; i++) {
        int32_t value = least_residue(r->at[i]);
        int32_t high = ((value + gamma2 - 1) >> 9) * reciprocal >> 25;
        int32_t wraps = sign_mask(top - high); /* r - r0 = q - 1 */

        r1->at[i] = high & ~wraps;
        r0->at[i] = value - high * 2 * gamma2 + wraps;
    }
}

/* Algorithm 39. */
unsigned poly_make_hint(struct poly *restrict hint, const struct poly *restrict before,
                        const struct poly *restrict after)
{
    int32_t count = 0;

    for (size_t i = 0; i < MLDSA_N; i++) {
        hint->at[i] = sign_mask(-(before->at[i] ^ after->at[i])) & 1;
        count += hint->at[i];
    }
    return (unsigned)count;
}

/* Algorithm 40. */
void poly_use_hint(struct poly *restrict r1, const struct poly *restrict r0,
                   const struct poly *restrict hint, int32_t gamma2)
{
    int32_t m = high_values(gamma2);

    for (size_t i = 0; i < MLDSA_N; i++) {
        int32_t step = sign_mask(r0->at[i] - 1) | 1; /* 1 if r0 > 0, else -1 */
        int32_t high = r1->at[i] + (step & -hint->at[i]);

        r1->at[i] = high + (sign_mask(high) & m) - (sign_mask(m - 1 - high) & m);
    }
}
