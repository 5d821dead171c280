/* A walk through an ECDSA signature, with a throwaway key. */
#pragma once

#include "daemon/explain/walk.h"

MUST_CHECK enum status walk_ecdsa(struct walk *walk, const struct key_type *type);
