/* The file in the data folder that says how far this node's audit chain is known to reach. */
#pragma once

#include "daemon/audit/chain.h"

#define ANCHOR_FILE "audit.anchor"

struct anchor {
    struct chain_head head;
    bool closed; /* the log was closed there, so no later record exists */
};

/* Makes an empty file if it is missing and `writable`. Else ST_NOT_FOUND. */
MUST_CHECK enum status anchor_open(int *fd, const char *folder, bool writable,
                                   struct problem *problem);

/* ST_MALFORMED if the file holds no authentic anchor; ST_UNSUPPORTED for one of a later format. */
MUST_CHECK enum status anchor_read(struct anchor *anchor, int fd, const struct chain_key *key,
                                   struct problem *problem);

/* In place and within one sector, so that neither a crash nor a full disk spoils it. Sets errno. */
MUST_CHECK bool anchor_write(int fd, const struct anchor *anchor, const struct chain_key *key);

/*
 * The paths of the folder and the log follow the anchor, so that commands write where the daemon
 * did, unless they run on a copy of the folder. `path` NULL: the log is not a file.
 */
MUST_CHECK bool anchor_write_log_path(int fd, const char *folder, const char *path);
char *anchor_log_path(const char *folder); /* to be freed; NULL if none is known */
