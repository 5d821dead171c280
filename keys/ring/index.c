#include "keys/ring/index.h"

#include <sodium.h>
#include <stdlib.h>

#define FIRST_CAPACITY 16
#define SLOT_SIZE sizeof(struct snapshot *)

/* The link that points to the name's snapshot, or the NULL at the end of its bucket. */
static struct snapshot **link_to(const struct key_index *index, const char *name)
{
    struct snapshot **link;
    uint64_t hash;

    crypto_shorthash((uint8_t *)&hash, (const uint8_t *)name, strlen(name), index->hash_key);
    link = &index->buckets[hash & (index->capacity - 1)];
    while (*link != NULL && strcmp((*link)->key.name, name) != 0)
        link = &(*link)->next_in_bucket;
    return link;
}

/* How many names come before this one or equal it. */
static size_t rank(const struct key_index *index, const char *name)
{
    size_t low = 0;
    size_t high = index->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (strcmp(index->sorted[middle]->key.name, name) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct snapshot *index_find(const struct key_index *index, const char *name)
{
    return index->count > 0 ? *link_to(index, name) : NULL;
}

struct snapshot *index_next(const struct key_index *index, const char *after)
{
    size_t next = rank(index, after);

    return next < index->count ? index->sorted[next] : NULL;
}

enum status index_reserve(struct key_index *index, struct problem *problem)
{
    size_t capacity = index->capacity > 0 ? 2 * index->capacity : FIRST_CAPACITY;
    struct snapshot **sorted;
    struct snapshot **buckets;

    if (index->count < index->capacity)
        return ST_OK;
    if ((sorted = reallocarray(index->sorted, capacity, SLOT_SIZE)) == NULL)
        return FAIL_NO_MEMORY(problem);
    index->sorted = sorted;
    if ((buckets = calloc(capacity, SLOT_SIZE)) == NULL)
        return FAIL_NO_MEMORY(problem);
    free(index->buckets);
    index->buckets = buckets;
    index->capacity = capacity;
    crypto_shorthash_keygen(index->hash_key); /* so that nobody can pick names that collide */
    for (size_t i = 0; i < index->count; i++) {
        sorted[i]->next_in_bucket = NULL;
        *link_to(index, sorted[i]->key.name) = sorted[i];
    }
    return ST_OK;
}

struct snapshot *index_put(struct key_index *index, struct snapshot *snapshot)
{
    struct snapshot **link = link_to(index, snapshot->key.name);
    struct snapshot *old = *link;
    size_t next = rank(index, snapshot->key.name);

    snapshot->next_in_bucket = old != NULL ? old->next_in_bucket : NULL;
    *link = snapshot;
    if (old != NULL) {
        index->sorted[next - 1] = snapshot;
        return old;
    }
    memmove(&index->sorted[next + 1], &index->sorted[next], (index->count - next) * SLOT_SIZE);
    index->sorted[next] = snapshot;
    index->count++;
    return NULL;
}

struct snapshot *index_remove(struct key_index *index, const char *name)
{
    struct snapshot *old = index_find(index, name);
    size_t next = rank(index, name);

    if (old == NULL)
        return NULL;
    *link_to(index, name) = old->next_in_bucket;
    memmove(&index->sorted[next - 1], &index->sorted[next], (index->count - next) * SLOT_SIZE);
    index->count--;
    return old;
}

void index_free(struct key_index *index)
{
    for (size_t i = 0; i < index->count; i++)
        snapshot_release(index->sorted[i]);
    free(index->sorted);
    free(index->buckets);
    *index = (struct key_index){ 0 };
}
