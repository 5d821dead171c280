/* A store as one encrypted file that owes nothing to the database; docs/storage.md has the format.
 */
#pragma once

#include "keys/store/store.h"

/* Appends the store as it is at one moment, and counts its records. */
MUST_CHECK enum status backup_make(struct buffer *out, size_t *count, struct store *store,
                                   struct problem *problem);

/*
 * Makes a store where there is none. It needs the master key that the backup was made under. *out
 * holds the folder's lock, and is good only for store_audit_key and store_close.
 */
MUST_CHECK enum status backup_restore(struct store **out, size_t *count, struct bytes backup,
                                      const struct store_options *options, struct problem *problem);
