/* ECDSA over jobs, whose keys are those of core/ec/key.h and whose input is a digest. */
#pragma once

#include "core/ec/key.h"
#include "core/job.h"

/* In bytes, for either encoding. */
size_t ecdsa_signature_max(const struct ec_curve *curve);

/* They read the options hash, encoding, low_s and deterministic. Curves may differ in one call. */
sig_function ecdsa_sign, ecdsa_verify;
