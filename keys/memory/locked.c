/*
 * Small blocks are runs of 64-byte units in shared slabs, found first-fit in a bitmap; a large
 * block has pages of its own. Free units are always zero.
 */
#include "keys/memory/locked.h"

#include <pthread.h>
#include <sodium.h>
#include <stdlib.h>

#include "keys/memory/pages.h"

#define UNIT ((size_t)64)
#define SLAB_UNITS ((size_t)2048)
#define SMALL_MAX ((size_t)16 * 1024)

/* In whatever order lasting blocks come, no slab is left with a longer end that none can use. */
#define LASTING_UNITS_MAX ((size_t)8 * 1024 / UNIT)

struct slab {
    struct slab *next;
    struct pages pages;
    size_t used_units;
    size_t longest_run; /* no free run is longer, so that full slabs cost no search */
    uint64_t used[SLAB_UNITS / 64];
};

/* In the unit before each block. */
struct header {
    const void *block; /* shows up a double free, or an overrun from the block before */
    struct slab *slab; /* NULL for a large block */
    size_t units;      /* in the slab, this one included */
    struct pages pages;
};

_Static_assert(sizeof(struct header) <= UNIT, "a header takes one unit");

static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;
static struct slab *slabs; /* oldest first, so that young ones drain and can be given back */

static void flip_units(struct slab *slab, size_t first, size_t count)
{
    for (size_t unit = first; unit < first + count; unit++)
        slab->used[unit / 64] ^= UINT64_C(1) << (unit % 64);
}

/* The first unit from `unit` on that is used, or free, as asked; SLAB_UNITS if none is. */
static size_t next_unit(const struct slab *slab, size_t unit, bool used)
{
    for (; unit < SLAB_UNITS; unit += 64 - unit % 64) {
        uint64_t word = (used ? slab->used[unit / 64] : ~slab->used[unit / 64]) >> (unit % 64);

        if (word != 0)
            return unit + (size_t)__builtin_ctzll(word);
    }
    return SLAB_UNITS;
}

static uint8_t *slab_take(struct slab *slab, size_t units)
{
    if (units > slab->longest_run)
        return NULL;
    for (size_t first = next_unit(slab, 0, false); first < SLAB_UNITS;) {
        size_t end = next_unit(slab, first, true);

        if (end - first >= units) {
            flip_units(slab, first, units);
            slab->used_units += units;
            return slab->pages.base + first * UNIT;
        }
        first = next_unit(slab, end, false);
    }
    slab->longest_run = units - 1;
    return NULL;
}

static struct slab *slab_new(struct problem *problem)
{
    struct slab *slab = calloc(1, sizeof *slab);

    if (slab == NULL) {
        FAIL_NO_MEMORY(problem);
        return NULL;
    }
    if (pages_map(&slab->pages, SLAB_UNITS * UNIT, 0, problem) != ST_OK) {
        free(slab);
        return NULL;
    }
    MARK_UNUSED(slab->pages.base, slab->pages.size);
    slab->longest_run = SLAB_UNITS;
    return slab;
}

/* Gives back every empty slab but `spare`, which saves a mapping for each short-lived block. */
static void release_empty_slabs(const struct slab *spare)
{
    for (struct slab **link = &slabs; *link != NULL;) {
        struct slab *slab = *link;

        if (slab->used_units > 0 || slab == spare) {
            link = &slab->next;
            continue;
        }
        *link = slab->next;
        pages_unmap(slab->pages);
        free(slab);
    }
}

static uint8_t *take_small(struct header *header, size_t size, struct problem *problem)
{
    uint8_t *start = NULL;

    header->units = 1 + (size + UNIT - 1) / UNIT;
    pthread_mutex_lock(&heap_lock);
    for (struct slab **link = &slabs; start == NULL; link = &(*link)->next) {
        if (*link == NULL && (*link = slab_new(problem)) == NULL)
            break;
        header->slab = *link;
        start = slab_take(*link, header->units);
    }
    pthread_mutex_unlock(&heap_lock);
    return start;
}

static uint8_t *take_large(struct header *header, size_t size, struct problem *problem)
{
    if (pages_map(&header->pages, size > SIZE_MAX - UNIT ? size : size + UNIT, 0, problem) != ST_OK)
        return NULL;
    MARK_UNUSED(header->pages.base, header->pages.size);
    return header->pages.base;
}

void *locked_alloc(size_t size, struct problem *problem)
{
    struct header header = { 0 };
    uint8_t *start = (size <= SMALL_MAX ? take_small : take_large)(&header, size, problem);

    if (start == NULL)
        return NULL;
    header.block = start + UNIT;
    MARK_USED(start, UNIT + size);
    memcpy(start, &header, sizeof header);
    MARK_UNUSED(start, UNIT);
    return start + UNIT;
}

static void give_back_small(struct slab *slab, uint8_t *start, size_t units)
{
    MARK_USED(start, units * UNIT);
    sodium_memzero(start, units * UNIT);
    MARK_UNUSED(start, units * UNIT);

    pthread_mutex_lock(&heap_lock);
    flip_units(slab, (size_t)(start - slab->pages.base) / UNIT, units);
    slab->used_units -= units;
    slab->longest_run = SLAB_UNITS - slab->used_units;
    if (slab->used_units == 0)
        release_empty_slabs(slab);
    pthread_mutex_unlock(&heap_lock);
}

void locked_free(void *memory)
{
    struct header header;
    uint8_t *start;

    if (memory == NULL)
        return;
    start = (uint8_t *)memory - UNIT;
    MARK_USED(start, UNIT);
    memcpy(&header, start, sizeof header);
    if (header.block != memory)
        abort();
    if (header.slab != NULL)
        give_back_small(header.slab, start, header.units);
    else
        pages_unmap(header.pages);
}

enum status locked_check_reserve(struct problem *problem)
{
    size_t slab_count;
    size_t used_units = 0;

    pthread_mutex_lock(&heap_lock);
    slab_count = locked_room() / (SLAB_UNITS * UNIT);
    for (const struct slab *slab = slabs; slab != NULL; slab = slab->next) {
        slab_count++;
        used_units += slab->used_units;
    }
    pthread_mutex_unlock(&heap_lock);
    if (used_units <= slab_count * (SLAB_UNITS - LASTING_UNITS_MAX))
        return ST_OK;
    return FAIL(problem, ST_NO_LOCKED_MEMORY,
                "locked memory is full, but for a reserve that the next start needs; " RAISE_LIMIT);
}
