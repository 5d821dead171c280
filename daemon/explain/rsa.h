/* A walk through an RSA signature. */
#pragma once

#include "daemon/explain/rsa_key.h"

MUST_CHECK enum status walk_rsa(struct walk *walk, struct rsa_example *key);
