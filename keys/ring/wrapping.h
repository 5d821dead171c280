/*
 * The RSA-4096 key that callers encrypt a private key to. It is sealed like any key but is never in
 * the ring, so nothing can sign with it, and it is in memory only while it is used.
 */
#pragma once

#include "keys/ring/key.h"
#include "keys/store/store.h"

/* ST_NOT_FOUND if there is none yet. Release it with key_release. */
MUST_CHECK enum status wrapping_key_load(const struct key **out, struct store *store,
                                         struct workspace *workspace, struct problem *problem);

/* Of several callers at once, on any node, one gets ST_OK and the others ST_CONFLICT. */
MUST_CHECK enum status wrapping_key_make(const struct key **out, struct store *store,
                                         struct workspace *workspace, struct problem *problem);
