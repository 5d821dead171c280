/* Authentication of rows: a tag on each, and a sealed ledger that sums up the whole set. */
#pragma once

#include "keys/store/database.h"
#include "keys/store/header.h"

#define ROW_TAG_SIZE 32

/* A row's label is its kind, a space and its name; this size holds it and a NUL. */
#define ROW_LABEL_SIZE 192

/* How many writes back a ledger knows its own past. */
#define LEDGER_TRAIL 256

/* { 0 } is the ledger of an empty store. */
struct ledger {
    uint64_t revision; /* of the last write */
    uint64_t count;
    uint64_t sum[4]; /* of a keyed hash of each tag, word by word */

    /* Only for messages. Sums over all rows, from which a single wrong row can be named. */
    struct {
        uint64_t weight;                /* revision */
        uint64_t check;                 /* revision * a hash of the label */
        uint64_t label[ROW_LABEL_SIZE]; /* revision * each byte of the label */
    } trace;

    uint64_t trail[LEDGER_TRAIL]; /* at r % LEDGER_TRAIL, sum[0] as it was at revision r */
};

enum history {
    HISTORY_SAME,
    HISTORY_LATER,      /* grown from ours */
    HISTORY_EARLIER,    /* ours grew from it */
    HISTORY_FORKED,     /* each has writes that the other lacks */
    HISTORY_FAR_AHEAD,  /* by more than the trail, so it may be later or forked */
    HISTORY_FAR_BEHIND, /* likewise */
};

void row_tag(uint8_t tag[static ROW_TAG_SIZE], const struct row *row,
             const struct store_keys *keys);
MUST_CHECK enum status row_verify(const struct row *row, const struct store_keys *keys,
                                  struct problem *problem);

/* For rows whose tags are right. */
void ledger_add(struct ledger *ledger, const struct row *row, const struct store_keys *keys);
void ledger_remove(struct ledger *ledger, const struct row *row, const struct store_keys *keys);

/* Counts one more write. Call it before that write's rows are added or removed. */
void ledger_advance(struct ledger *ledger);

/* What the other ledger is to ours. */
enum history ledger_compare_history(const struct ledger *ours, const struct ledger *other);

/* Compares the stored ledger with the sum of the rows that were found. */
MUST_CHECK enum status ledger_compare(const struct ledger *stored, const struct ledger *found,
                                      struct problem *problem);

/* Inside a transaction. */
MUST_CHECK enum status ledger_load(struct ledger *ledger, struct database *db,
                                   const struct store_keys *keys, struct problem *problem);
MUST_CHECK enum status ledger_save(const struct ledger *ledger, struct database *db,
                                   const struct store_keys *keys, struct problem *problem);
