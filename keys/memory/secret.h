/* Secret bytes with their length, in locked memory. */
#pragma once

#include "keys/memory/locked.h"

struct secret {
    size_t len;
    size_t capacity;
    uint8_t data[];
};

/* An empty secret with zeroed room, or NULL. */
MUST_CHECK struct secret *secret_new(size_t capacity, struct problem *problem);

/* Moves *secret if it must grow; *secret may be NULL at first. A failure leaves it as it was. */
MUST_CHECK enum status secret_append(struct secret **secret, struct bytes data,
                                     struct problem *problem);

/* Reads a file of at most `limit` bytes straight into locked memory. ST_NOT_FOUND if missing. */
MUST_CHECK enum status secret_read_file(struct secret **out, const char *path, size_t limit,
                                        struct problem *problem);

/*
 * Makes a new file with mode 0600, whole or not at all, and on disk before it returns.
 * ST_NAME_TAKEN if the file exists.
 */
MUST_CHECK enum status secret_write_file(const char *path, struct bytes data,
                                         struct problem *problem);

/* Puts the folder's entry for `path` on disk, after it was made, renamed or removed. */
MUST_CHECK enum status sync_parent_folder(const char *path, struct problem *problem);

void secret_free(struct secret *secret); /* takes NULL */

static inline struct bytes secret_bytes(const struct secret *secret)
{
    return secret == NULL ? bytes_of(NULL, 0) : bytes_of(secret->data, secret->len);
}
