/* The audit log: one JSON object a line. It never holds a message or a secret. */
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
    const char *key;
    uint32_t version;
    const struct hash *hash; /* of the input */
    const uint8_t *digest;
    const char *target; /* the token that was made or revoked */
    uint64_t omitted;   /* refusals without a token that were not recorded since the last one */
};

/* `path` is a file, "-" for standard output, or "off", which gives NULL. */
MUST_CHECK enum status audit_open(struct audit **out, const char *path, struct problem *problem);
void audit_close(struct audit *audit); /* takes NULL, as do those below */

void audit_format(struct buffer *lines, const struct audit_record *record);

/* Appends whole lines with one system call. Until this succeeds, release nothing that they record.
 */
MUST_CHECK enum status audit_write(struct audit *audit, const struct buffer *lines);

/* False from a failed write until the next that succeeds. */
bool audit_working(struct audit *audit);
