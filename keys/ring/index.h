/* Snapshots by name: a hash table for look-ups and a sorted array for listing. No locking. */
#pragma once

#include "keys/ring/snapshot.h"

/* Start one as { 0 }. It owns one reference to each snapshot in it. */
struct key_index {
    struct snapshot **buckets;
    struct snapshot **sorted;
    size_t capacity; /* of both; 0 or a power of two */
    size_t count;
    uint8_t hash_key[16];
};

struct snapshot *index_find(const struct key_index *index, const char *name);  /* or NULL */
struct snapshot *index_next(const struct key_index *index, const char *after); /* or NULL */

/* Makes room for one more name, so that index_put cannot fail after the store has been written. */
MUST_CHECK enum status index_reserve(struct key_index *index, struct problem *problem);

/* These return the snapshot that had the name, with the index's reference to it; or NULL. */
struct snapshot *index_put(struct key_index *index, struct snapshot *snapshot);
struct snapshot *index_remove(struct key_index *index, const char *name);

void index_free(struct key_index *index);
