/* The one step by which a stored key is edited, for the ring's own files. */
#pragma once

#include "keys/ring/ring.h"
#include "keys/ring/snapshot.h"

/* Edits a copy of the key, which has room for one more version. It may be called again afresh. */
typedef enum status key_edit(struct snapshot *draft, const struct store *store, const void *context,
                             struct problem *problem);

MUST_CHECK enum status keyring_change(struct keyring *ring, const struct key **out,
                                      const char *name, key_edit *edit, const void *context,
                                      struct problem *problem);
