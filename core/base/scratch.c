#include "core/base/scratch.h"

#include <sodium.h>

void *scratch_take(struct scratch *scratch, size_t size)
{
    size_t room = (scratch->size - scratch->used) / SCRATCH_ALIGNMENT * SCRATCH_ALIGNMENT;
    uint8_t *taken = scratch->base + scratch->used;

    if (size > room)
        return NULL;
    scratch->used += (size + SCRATCH_ALIGNMENT - 1) / SCRATCH_ALIGNMENT * SCRATCH_ALIGNMENT;
    return taken;
}

void scratch_release(struct scratch *scratch, size_t mark)
{
    sodium_memzero(scratch->base + mark, scratch->used - mark);
    scratch->used = mark;
}
