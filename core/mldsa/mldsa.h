/*
 * Pure ML-DSA (FIPS 204). A job's input is the whole message, signed under options.context; or,
 * with options.input_is_mu, its mu. Signing is hedged unless options.deterministic is set.
 */
#pragma once

#include "core/job.h"
#include "core/mldsa/key.h"
#include "core/mldsa/mu.h"

/* The public key checks each signature before it is released. */
sig_function mldsa_sign;
sig_function mldsa_verify;

/* ST_INVALID_SIGNATURE if its length, its hints or the size of z rule it out under any key. */
MUST_CHECK enum status mldsa_check_form(const struct mldsa_params *params, struct bytes signature,
                                        struct workspace *workspace);
