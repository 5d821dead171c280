/* Polynomials, and what is done to each coefficient alone (FIPS 204, 7.4). All in constant time. */
#pragma once

#include "core/mldsa/params.h"

struct poly {
    _Alignas(64) int32_t at[MLDSA_N];
};

/* Over the integers: nothing is reduced. */
void poly_add(struct poly *restrict sum, const struct poly *restrict term);
void poly_subtract(struct poly *restrict difference, const struct poly *restrict term);

/* Whether any coefficient's absolute value is `bound` or more. */
bool poly_reaches(const struct poly *poly, int32_t bound);

/* Takes coefficients of r in (-q, q). */
void poly_power2round(struct poly *restrict r1, struct poly *restrict r0,
                      const struct poly *restrict r);

/* Ones where the high bits before and after an addition differ. Returns their count. */
unsigned poly_make_hint(struct poly *restrict hint, const struct poly *restrict before,
                        const struct poly *restrict after);

/* Corrects r1, given both results of decomposing. */
void poly_use_hint(struct poly *restrict r1, const struct poly *restrict r0,
                   const struct poly *restrict hint, int32_t gamma2);
