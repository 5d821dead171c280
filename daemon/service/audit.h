/*
 * The audit log: one JSON object a line, each chained to the last. It never holds a message or a
 * secret. Only locked threads may use it, as they handle the chain's key.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"
#include "core/hash/hash.h"

struct audit;

/* Members that are NULL or 0 are left out. */
struct audit_record {
    const char *event;
    enum status outcome;
    const char *token; /* its name */
    const char *client;
    const char *request_id;
    const char *key;
    uint32_t version;
    const struct hash *hash; /* of the input */
    const uint8_t *digest;
    struct bytes context; /* ML-DSA's; only its hash is written */
    const char *target;   /* the token that was made or revoked */
    uint64_t omitted;     /* refusals without a token that were not recorded since the last one */
};

/*
 * `path` is a file, NULL for audit.log in the data folder, "-" for standard output, or "off", which
 * gives NULL. The folder, which the caller has locked, keeps the chain's anchor.
 */
MUST_CHECK enum status audit_open(struct audit **out, const char *path, const char *folder,
                                  struct bytes key, struct problem *problem);
void audit_close(struct audit *audit); /* takes NULL, as do those below */

/* After the file was renamed. On failure it logs why, and keeps the old file. */
void audit_reopen(struct audit *audit);

void audit_format(struct buffer *lines, const struct audit_record *record);

/* Appends whole lines with one system call. Until this succeeds, release nothing that they record.
 */
MUST_CHECK enum status audit_write(struct audit *audit, const struct buffer *lines);

/*
 * For changes to keys and tokens: writes the lines, waits for the disk, and empties the buffer. On
 * failure it leaves the buffer for audit_write to retry or refuse. Not for an HTTP thread.
 */
void audit_commit(struct audit *audit, struct buffer *lines);

/* False from a failed write until the next that succeeds. */
bool audit_working(struct audit *audit);
