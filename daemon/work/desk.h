/*
 * Jobs that an HTTP thread does itself at the end of its turn, because handing them to a worker and
 * back would cost more than it saves: quick ones, and a lone one on an idle daemon.
 */
#pragma once

#include "daemon/work/pool.h"

/* Starts with `pool` and the rest 0; `workspace` is its thread's. */
struct desk {
    struct pool *pool;
    struct workspace *workspace;
    struct queue queue;
    struct flow flow;
    int64_t load; /* the expected nanoseconds of what is waiting */
};

/* False if the work is better given to the pool. */
MUST_CHECK bool desk_add(struct desk *desk, struct work *work);

/* Does all that is waiting and opens each work's `done`, or returns false if there is none. */
bool desk_clear(struct desk *desk);
