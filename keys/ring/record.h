/* A key as one record of the store; docs/storage.md gives the format. */
#pragma once

#include "keys/ring/snapshot.h"
#include "keys/store/store.h"

/* No key can have this name. Its record has a key's form, but the kind RECORD_WRAPPING. */
#define WRAPPING_KEY_NAME "wrapping key"

/* Loads and seals `der` as version `number` of the named key. The caller sets its times. */
MUST_CHECK enum status record_new_version(struct held_version **out, const struct store *store,
                                          const char *name, uint32_t number,
                                          const struct key_der *der, struct workspace *workspace,
                                          struct problem *problem);

/* Stores the snapshot if its revision is still the record's, and gives it the new revision. */
MUST_CHECK enum status record_write(struct store *store, struct snapshot *snapshot,
                                    struct problem *problem);

MUST_CHECK enum status record_read(struct snapshot **out, const struct store *store,
                                   const struct record *record, struct workspace *workspace,
                                   struct problem *problem);

/* The same, sharing the versions that `known`, an earlier snapshot or NULL, has loaded. */
MUST_CHECK enum status record_read_again(struct snapshot **out, const struct store *store,
                                         const struct record *record, const struct snapshot *known,
                                         struct workspace *workspace, struct problem *problem);

/*
 * For a change of master key: appends the body that a key's record from one store must have in
 * another, with every private key sealed afresh. Records of other kinds move as they are.
 */
MUST_CHECK enum status record_reseal(struct buffer *body, const struct record *record,
                                     const struct store *from, const struct store *to,
                                     struct problem *problem);
