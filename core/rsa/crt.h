/* The last step of a private operation, for the back ends that work on one at a time. */
#pragma once

#include "core/rsa/raw.h"

/* Sets op->out from its residues, each below its prime. Overwrites s_p. Constant time. */
MUST_CHECK enum status rsa_crt_combine(struct rsa_op *op, mp_limb_t *s_p, const mp_limb_t *s_q,
                                       struct scratch *scratch);
