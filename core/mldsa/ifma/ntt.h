/* The transforms of struct mldsa_backend, on sixteen coefficients at a time. */
#pragma once

#include "core/mldsa/backend.h"

void mldsa_ntt_ifma(struct poly *out, const struct poly *in);
void mldsa_inner_product_ifma(struct poly *out, const struct poly a[], const struct poly b[],
                              size_t count);
