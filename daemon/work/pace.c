#include "daemon/work/pace.h"

#include <sodium.h>

#include "daemon/process/clock.h"

/* More than any scheme takes to sign: the deepest, P-521 in lanes, takes about 14 KiB. */
#define SIGNING_STACK_MAX (24 * 1024)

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

static bool all_succeeded(const struct gathering *gathering)
{
    for (size_t i = 0; i < gathering->count; i++) {
        if (gathering->jobs[i]->status != ST_OK)
            return false;
    }
    return true;
}

static void note_time(struct pace *pace, const struct gathering *gathering, int64_t taken)
{
    const struct work *work = gathering->works[0];
    int64_t before = pace_of(pace, work);
    size_t slot = slot_of(pace, kind_of(work));

    /* A malformed signature is refused before any arithmetic, and says nothing of a real one. */
    if (taken < before && !all_succeeded(gathering))
        return;

    /* Quick to fall and slow to rise: a thread that lost the processor has measured too much. */
    if (taken > before && taken - before > before / 8)
        taken = before + before / 8 + 1;
    atomic_store(&pace->kinds[slot].nanoseconds, taken);
    atomic_store(&pace->kinds[slot].kind, kind_of(work));
}

/*
 * The compiler spills digits of primes and of nonces, which would outlast a deleted key. Wiping the
 * whole stack after every call would cost several times as much.
 */
__attribute__((noinline)) static void wipe_signing_stack(void)
{
    uint8_t frames[SIGNING_STACK_MAX];

    sodium_memzero(frames, sizeof frames);
}

void pace_run(struct pace *pace, const struct gathering *gathering, struct workspace *workspace)
{
    int64_t start = clock_now();

    gathering->works[0]->run(workspace, gathering->jobs, gathering->count);
    note_time(pace, gathering, (clock_now() - start) / (int64_t)gathering->count);
    wipe_signing_stack();
    if (pace->observe != NULL)
        pace->observe(pace->context, gathering->count);
}
