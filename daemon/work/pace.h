/* How long jobs of each kind have lately taken, whoever ran them. No locks. Starts as { 0 }. */
#pragma once

#include <stdatomic.h>

#include "daemon/work/queue.h"

#define PACE_KINDS 64

struct pace {
    struct {
        _Atomic uint64_t kind;
        _Atomic int64_t nanoseconds;
    } kinds[PACE_KINDS];

    /* Called after each call into the core. */
    void (*observe)(void *context, size_t jobs);
    void *context;
};

/* Calls the core on the gathered jobs, notes the time, and wipes the stack that signing used. */
void pace_run(struct pace *pace, const struct gathering *gathering, struct workspace *workspace);

/* Nanoseconds for one of this work's jobs; NEVER if none like it has succeeded. */
int64_t pace_of(struct pace *pace, const struct work *work);
