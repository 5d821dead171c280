/* Changing the master key. */
#pragma once

#include "keys/store/store.h"

/* Appends the body that a key's record from one store must have in another. */
typedef enum status key_resealer(struct buffer *body, const struct record *record,
                                 const struct store *from, const struct store *to,
                                 struct problem *problem);

/*
 * Replaces the store, all at once, by one with the same records and audit key, under fresh working
 * keys and the master key or passphrase that `next` names. A missing key file is made. Afterwards,
 * whatever the outcome, the store is good only for closing.
 */
MUST_CHECK enum status store_reseal(struct store *store, const struct store_options *next,
                                    key_resealer *reseal_key, struct problem *problem);
