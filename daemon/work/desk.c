#include "daemon/work/desk.h"

#include "daemon/process/clock.h"

/* A hand-off and the suspension that goes with it cost about this much, in nanoseconds. */
#define QUICK_JOB 25000

/* The longest that the thread's other connections are made to wait. */
#define LONE_JOB 400000
#define LOAD_MAX 1500000

/* Batches share one hand-off, and can spread over the workers. Long messages take time to hash. */
#define JOBS_AT_DESK_MAX 4
#define INPUT_AT_DESK_MAX 4096

bool desk_add(struct desk *desk, struct work *work)
{
    if (work->count > JOBS_AT_DESK_MAX)
        return false;
    for (size_t i = 0; i < work->count; i++) {
        if (work->jobs[i]->input.len > INPUT_AT_DESK_MAX)
            return false;
    }
    int64_t each = pace_of(pool_pace(desk->pool), work);
    bool quick = each <= QUICK_JOB && desk->load < LOAD_MAX;
    if (!quick && !(each <= LONE_JOB && work->count == 1 && desk->queue.waiting == 0 &&
                    pool_at_rest(desk->pool)))
        return false;
    desk->load += each * (int64_t)work->count;
    work->flow = &desk->flow;
    queue_add(&desk->queue, work);
    return true;
}

bool desk_clear(struct desk *desk)
{
    bool any = desk->queue.waiting > 0;

    while (desk->queue.waiting > 0) {
        struct gathering gathering;

        queue_gather(&desk->queue, &gathering);
        pace_run(pool_pace(desk->pool), &gathering, desk->workspace);
        for (size_t i = 0; i < gathering.count; i++) {
            struct work *work = gathering.works[i];

            if (--work->unfinished == 0)
                work->done.open(&work->done);
        }
    }
    desk->load = 0;
    return any;
}
