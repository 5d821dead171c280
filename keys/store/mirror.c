#include "keys/store/mirror.h"

#include <stdlib.h>

#define SLOT_SIZE sizeof(struct entry *)

static struct bytes copy_to(uint8_t **room, struct bytes from)
{
    struct bytes copy = bytes_of(*room, from.len);

    if (from.len > 0)
        memcpy(*room, from.data, from.len);
    *room += from.len;
    return copy;
}

struct entry *mirror_append(struct mirror *mirror, const struct row *row)
{
    struct bytes kind = bytes_of(row->kind, strlen(row->kind) + 1);
    struct bytes name = bytes_of(row->name, strlen(row->name) + 1);

    if (mirror->count == mirror->capacity) {
        size_t capacity = 2 * mirror->capacity + 16;
        struct entry **entries = reallocarray(mirror->entries, capacity, SLOT_SIZE);

        if (entries == NULL)
            return NULL;
        mirror->entries = entries;
        mirror->capacity = capacity;
    }
    struct entry *entry =
        calloc(1, sizeof *entry + kind.len + name.len + row->tag.len + row->body.len);
    if (entry == NULL)
        return NULL;
    uint8_t *room = (uint8_t *)(entry + 1);
    entry->row.kind = (const char *)copy_to(&room, kind).data;
    entry->row.name = (const char *)copy_to(&room, name).data;
    entry->row.revision = row->revision;
    entry->row.tag = copy_to(&room, row->tag);
    entry->row.body = copy_to(&room, row->body);
    return mirror->entries[mirror->count++] = entry;
}

static int compare_with_slot(const void *key, const void *slot)
{
    const struct row *a = key;
    const struct row *b = &(*(struct entry *const *)slot)->row;
    int order = strcmp(a->kind, b->kind);

    return order != 0 ? order : strcmp(a->name, b->name);
}

static int compare_slots(const void *a, const void *b)
{
    return compare_with_slot(&(*(struct entry *const *)a)->row, b);
}

void mirror_sort(struct mirror *mirror)
{
    if (mirror->count > 0)
        qsort(mirror->entries, mirror->count, SLOT_SIZE, compare_slots);
}

const struct row *mirror_find(const struct mirror *mirror, const struct row *like)
{
    struct entry *const *slot = mirror->count == 0 ? NULL
                                                   : bsearch(like, mirror->entries, mirror->count,
                                                             SLOT_SIZE, compare_with_slot);

    return slot == NULL || (*slot)->deleted ? NULL : &(*slot)->row;
}

/* Of two entries for one name, frees one and yields the other. A tag covers all of its row. */
static struct entry *choose(struct entry *old, struct entry *new)
{
    bool same = old->deleted == new->deleted &&bytes_equal(old->row.tag, new->row.tag);

    free(same ? new : old);
    return same ? old : new;
}

bool mirror_merge(struct mirror *mirror, struct mirror *changes, bool whole)
{
    size_t capacity = mirror->count + changes->count + 1;
    struct mirror merged = { .entries = calloc(capacity, SLOT_SIZE), .capacity = capacity };

    if (merged.entries == NULL)
        return false;
    for (size_t old = 0, new = 0; old < mirror->count || new < changes->count;) {
        int order = old == mirror->count ? 1 : -1;
        struct entry *entry;

        if (old < mirror->count && new < changes->count)
            order = compare_slots(&mirror->entries[old], &changes->entries[new]);
        if (order == 0)
            entry = choose(mirror->entries[old++], changes->entries[new ++]);
        else
            entry = order < 0 ? mirror->entries[old++] : changes->entries[new ++];
        if (order < 0 && whole && !entry->deleted)
            entry->deleted = entry->news = true;
        if (entry->deleted && !entry->news)
            free(entry);
        else
            merged.entries[merged.count++] = entry;
    }
    free(mirror->entries);
    free(changes->entries);
    *mirror = merged;
    *changes = (struct mirror){ 0 };
    return true;
}

void mirror_free(struct mirror *mirror)
{
    for (size_t i = 0; i < mirror->count; i++)
        free(mirror->entries[i]);
    free(mirror->entries);
    *mirror = (struct mirror){ 0 };
}
