#include "daemon/work/pace.h"

#include "daemon/process/clock.h"

/* Races and collisions only make an estimate worse, and no result depends on one. */
static uint64_t kind_of(const struct work *work)
{
    return ((uintptr_t)work->run + ((uint64_t)work->variant << 32)) * UINT64_C(0x9e3779b97f4a7c15);
}

static size_t slot_of(struct pace *pace, uint64_t kind)
{
    size_t slot = (kind >> 48) % PACE_KINDS;

    for (size_t tries = 0; tries < PACE_KINDS; tries++, slot = (slot + 1) % PACE_KINDS) {
        uint64_t found = atomic_load(&pace->kinds[slot].kind);

        if (found == kind || found == 0)
            break;
    }
    return slot;
}

int64_t pace_of(struct pace *pace, const struct work *work)
{
    uint64_t kind = kind_of(work);
    size_t slot = slot_of(pace, kind);

    return atomic_load(&pace->kinds[slot].kind) == kind
               ? atomic_load(&pace->kinds[slot].nanoseconds)
               : NEVER;
}

void pace_run(struct pace *pace, const struct gathering *gathering, struct workspace *workspace)
{
    const struct work *work = gathering->works[0];
    int64_t start = clock_now();

    work->run(workspace, gathering->jobs, gathering->count);

    /* Quick to fall and slow to rise: a thread that lost the processor has measured too much. */
    int64_t taken = (clock_now() - start) / (int64_t)gathering->count;
    int64_t before = pace_of(pace, work);
    size_t slot = slot_of(pace, kind_of(work));
    if (taken > before && taken - before > before / 8)
        taken = before + before / 8 + 1;
    atomic_store(&pace->kinds[slot].nanoseconds, taken);
    atomic_store(&pace->kinds[slot].kind, kind_of(work));
    if (pace->observe != NULL)
        pace->observe(pace->context, gathering->count);
}
