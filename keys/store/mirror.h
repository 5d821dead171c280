/* A node's copy of the rows of a shared store, as sealed as they are there. No locking. */
#pragma once

#include "keys/store/ledger.h"

struct entry {
    struct row row;
    bool deleted; /* the row was; it stays until that has been passed on */
    bool news;    /* it came from another node, and has not been passed on */
};

/* Start one as { 0 }. */
struct mirror {
    struct entry **entries; /* in byte order of kind, then name, after mirror_sort */
    size_t count, capacity;
};

/* Appends a copy of the row, and yields it; or NULL. */
struct entry *mirror_append(struct mirror *mirror, const struct row *row);
void mirror_sort(struct mirror *mirror);

/* The row with the same kind and name, unless it is deleted; or NULL. */
const struct row *mirror_find(const struct mirror *mirror, const struct row *like);

/*
 * Takes in the entries of `changes` that differ, and empties it. If it is the `whole` store, rows
 * that it lacks are marked deleted, as news. False, with nothing changed, when out of memory.
 */
MUST_CHECK bool mirror_merge(struct mirror *mirror, struct mirror *changes, bool whole);

void mirror_free(struct mirror *mirror);
