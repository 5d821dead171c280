/* What signing.c needs from the code that fills in items. Not for dialects. */
#pragma once

#include "daemon/service/signing.h"

/* The same for every version: they are all of one type. */
static inline size_t key_signature_max(const struct key *key)
{
    return key->versions[0]->material->signature_max;
}

/* After a verification: if it failed and an older version may yet pass, moves on to that. */
bool item_try_older_version(struct signing *signing, struct item *item);

/* For a verification under any version, after signing->key has changed: goes to its newest. */
void item_start_over(const struct signing *signing, struct item *item);
