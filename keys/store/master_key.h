/* Finding, reading and making the master key, from a file or a passphrase. */
#pragma once

#include "keys/store/header.h"
#include "keys/store/store.h"

/* Call master_key_free after any of the functions below, whatever the outcome. */
struct master_key {
    struct secret *key; /* SEAL_KEY_SIZE bytes */
    struct derivation derivation;
    char *path;   /* of the key or the passphrase */
    bool exposed; /* the file is inside the data folder */
};

/*
 * For a new store: what the options name, else a systemd credential, else the folder's own key.
 * This and the next flush the file to the disk.
 */
MUST_CHECK enum status master_key_load_first(struct master_key *out,
                                             const struct store_options *options,
                                             struct problem *problem);

/* For a change of master key: what the options name. A missing key file is made. */
MUST_CHECK enum status master_key_load_next(struct master_key *out,
                                            const struct store_options *options,
                                            struct problem *problem);

/*
 * Opens a header with *master. If that is { 0 }, it is first loaded from the kind of source that
 * the header names. `what` is the header's owner, for problems.
 */
MUST_CHECK enum status master_key_unlock(struct master_key *master, struct store_keys *keys,
                                         struct bytes header, const struct store_options *options,
                                         const char *what, struct problem *problem);

void master_key_free(struct master_key *master);
