/* Finding, reading and making the master key file. */
#pragma once

#include "keys/memory/secret.h"
#include "keys/store/folder.h"
#include "keys/store/seal.h"

struct master_key {
    struct secret *key; /* SEAL_KEY_SIZE bytes */
    char *path;
    bool exposed; /* the file is inside the data folder */
};

/*
 * Reads `file`; if that is NULL, the systemd credential, else the folder's own key, which is made
 * if the folder has no store yet. Call master_key_free afterwards, whatever the outcome.
 */
MUST_CHECK enum status master_key_load(struct master_key *out, const char *file,
                                       const struct folder *folder, struct problem *problem);
void master_key_free(struct master_key *master);
