/* The members that end each audit record and chain it to the last; docs/audit.md has the format. */
#pragma once

#include <nettle/hmac.h>

#include "core/base/buffer.h"
#include "core/base/problem.h"

/* Of the records, and of the anchor. Every format starts with its number, and ends as these do. */
#define AUDIT_FORMAT 1

#define CHAIN_ID_LEN 16 /* in hex digits, as is the link */
#define CHAIN_LINK_LEN 16

/* No record is longer. */
#define CHAIN_LINE_MAX ((size_t)16 * 1024)

/* A chain as it stands after one record. */
struct chain_head {
    char id[CHAIN_ID_LEN + 1];
    uint64_t seq;                  /* 0 before the first record */
    char link[CHAIN_LINK_LEN + 1]; /* the start of that record's MAC */
};

/* HMAC's two states after the key. As secret as the key: use it on locked threads only. */
struct chain_key {
    struct sha256_ctx outer, inner;
};

/* To be freed with locked_free; or NULL. */
MUST_CHECK struct chain_key *chain_key_new(struct bytes key, struct problem *problem);

MUST_CHECK enum status chain_begin(struct chain_head *head, struct problem *problem);

/* Appends `members`, an object that is still open, as the line after *head, and advances *head. */
void chain_append(struct buffer *out, struct chain_head *head, const struct chain_key *key,
                  struct bytes members);

struct chain_entry {
    struct chain_head head;
    char prev[CHAIN_LINK_LEN + 1];
    uint32_t format; /* the value of the first member; 0 if that is no number */
};

/* Whether the line, given without its ending, is an authentic record. */
MUST_CHECK bool chain_read(struct chain_entry *entry, const struct chain_key *key,
                           struct bytes line);

/* ST_UNSUPPORTED if a later release wrote the entry. `file` is for the message. */
MUST_CHECK enum status chain_check_format(const struct chain_entry *entry, const char *file,
                                          struct problem *problem);
