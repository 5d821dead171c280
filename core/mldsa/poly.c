#include "core/mldsa/poly.h"

#include "core/mldsa/decompose.h"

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
