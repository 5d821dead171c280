/* One RSA operation across whole vectors. Both leave their scratch for the caller to release. */
#pragma once

#include "core/rsa/raw.h"

MUST_CHECK enum status rsa_lone_public(struct workspace *workspace, struct rsa_op *op);
MUST_CHECK enum status rsa_lone_private(struct workspace *workspace, struct rsa_op *op);
