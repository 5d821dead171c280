#include "daemon/process/heap.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GLIBC__) && !defined(SEALWAX_SANITIZED)

/* From this size on a block is usually a mapping of its own, which goes back to the kernel. */
#define OWN_MAPPING_SIZE (1 << 20)

#define DEEP_FALL ((size_t)12 << 20)

#define EXPORTED __attribute__((visibility("default")))

void glibc_free(void *memory) __asm__("__libc_free");

bool heap_configure(void)
{
    /* Fixed thresholds: glibc's adaptive ones would keep the largest bodies' memory for ever. */
    return mallopt(M_MMAP_THRESHOLD, OWN_MAPPING_SIZE) == 1 &&
           mallopt(M_TRIM_THRESHOLD, 4 * OWN_MAPPING_SIZE) == 1;
}

/*
 * Each thread's arena keeps what is freed below a block still in use, and no other thread can have
 * it, so the peaks of all threads would add up. A race here costs a trim, or puts one off.
 */
void heap_note_fall(size_t from, size_t to)
{
    static atomic_size_t peak; /* since the last trim */
    size_t highest = atomic_load(&peak);

    if (from > highest)
        atomic_store(&peak, highest = from);
    if (highest - to >= DEEP_FALL) {
        atomic_store(&peak, to);
        (void)malloc_trim(0); /* it only says whether there was anything to return */
    }
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved */
EXPORTED void free(void *memory)
{
    if (memory == NULL)
        return;
    size_t size = malloc_usable_size(memory);

    /* Key files are no longer than this, and wiping more would touch pages never used. */
    explicit_bzero(memory, size < OWN_MAPPING_SIZE ? size : OWN_MAPPING_SIZE);
    glibc_free(memory);
}

EXPORTED void *realloc(void *memory, size_t size)
{
    if (memory == NULL)
        return malloc(size);
    size_t old_size = malloc_usable_size(memory);

    if (size == 0) {
        free(memory);
        return NULL;
    }
    if (size <= old_size)
        return memory;
    void *moved = malloc(size);
    if (moved != NULL) {
        memcpy(moved, memory, old_size);
        free(memory);
    }
    return moved;
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

#else

bool heap_configure(void)
{
    return true;
}

void heap_note_fall(size_t from, size_t to)
{
    (void)from;
    (void)to;
}

#endif
