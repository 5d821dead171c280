#include "daemon/work/pool.h"

#include "daemon/process/clock.h"
#include "daemon/process/sync.h"
#include "keys/memory/thread.h"

#define WORKER_STACK_SIZE ((size_t)64 * 1024)

#define REST_AFTER (200 * INT64_C(1000))

struct pool {
    pthread_mutex_t mutex;
    pthread_cond_t has_work;
    struct queue queue;
    size_t queue_limit;
    struct pace *pace;
    size_t running; /* jobs that workers have in hand */
    uint64_t finished;
    int64_t last_busy;
    bool stopping;
    size_t worker_count;
    struct locked_thread *workers[];
};

static void refuse(struct work *work)
{
    struct mailbox *reply_to = work->reply_to;

    for (size_t i = 0; i < work->count; i++)
        work->jobs[i]->status = ST_OVERLOADED;
    mailbox_put(reply_to, &work->done);
    mailbox_ring(reply_to);
}

static bool wait_for_jobs(struct pool *pool, struct gathering *gathering)
{
    lock(&pool->mutex);
    for (;;) {
        struct work *expired = queue_take_expired(&pool->queue, clock_now());

        if (expired != NULL)
            refuse(expired);
        else if (pool->queue.waiting > 0 || pool->stopping)
            break;
        else
            must_succeed(pthread_cond_wait(&pool->has_work, &pool->mutex));
    }
    bool found = pool->queue.waiting > 0;
    if (found) {
        queue_gather(&pool->queue, gathering);
        pool->running += gathering->count;
    }
    bool more = pool->queue.waiting > 0;
    unlock(&pool->mutex);
    if (more)
        must_succeed(pthread_cond_signal(&pool->has_work));
    return found;
}

static void hand_back(struct pool *pool, const struct gathering *gathering)
{
    struct work *finished[JOBS_MAX];
    struct mailbox *boxes[JOBS_MAX];
    size_t count = 0;

    lock(&pool->mutex);
    pool->running -= gathering->count;
    pool->finished += gathering->count;

    /* A lone job does not count, or a lone caller would never get back to its HTTP thread's desk.
     */
    if (gathering->count > 1 || pool->running > 0)
        pool->last_busy = clock_now();
    for (size_t i = 0; i < gathering->count; i++) {
        if (--gathering->works[i]->unfinished == 0)
            finished[count++] = gathering->works[i];
    }
    unlock(&pool->mutex);
    for (size_t i = 0; i < count; i++) {
        boxes[i] = finished[i]->reply_to;
        mailbox_put(boxes[i], &finished[i]->done);
    }
    for (size_t i = 0; i < count; i++)
        mailbox_ring(boxes[i]);
}

static void run_worker(void *argument, struct workspace *workspace)
{
    struct gathering gathering;

    while (wait_for_jobs(argument, &gathering)) {
        pace_run(pool_pace(argument), &gathering, workspace);
        hand_back(argument, &gathering);
    }
}

size_t pool_worker_cost(void)
{
    const struct locked_thread_spec spec = { .stack_size = WORKER_STACK_SIZE,
                                             .backend = &backend_gmp };

    return locked_thread_cost(&spec);
}

enum status pool_start(struct pool **out, size_t workers, size_t queue_limit,
                       const struct backend *backend, struct pace *pace, struct problem *problem)
{
    struct pool *pool = malloc(sizeof *pool + workers * sizeof(struct locked_thread *));

    if (pool == NULL)
        return FAIL_NO_MEMORY(problem);
    *pool = (struct pool){ .mutex = PTHREAD_MUTEX_INITIALIZER,
                           .has_work = PTHREAD_COND_INITIALIZER,
                           .queue_limit = queue_limit,
                           .pace = pace };
    const struct locked_thread_spec spec = { "worker", WORKER_STACK_SIZE, backend, run_worker,
                                             pool };
    for (; pool->worker_count < workers; pool->worker_count++) {
        enum status st = locked_thread_start(&pool->workers[pool->worker_count], &spec, problem);

        if (st != ST_OK) {
            problem_describe(problem, "cannot start worker %zu of %zu: %s", pool->worker_count + 1,
                             workers, problem->detail);
            pool_stop(pool);
            return st;
        }
    }
    *out = pool;
    return ST_OK;
}

static bool has_room(const struct pool *pool, const struct flow *flow, size_t count)
{
    return flow->first == NULL || pool->queue.waiting + count <= pool->queue_limit;
}

bool pool_has_room(struct pool *pool, const struct flow *flow, size_t count)
{
    lock(&pool->mutex);
    bool fits = has_room(pool, flow, count);
    unlock(&pool->mutex);
    return fits;
}

bool pool_add(struct pool *pool, struct work *work)
{
    work->start_by = clock_now() + POOL_PATIENCE_SECONDS * NANOS_PER_SECOND;
    lock(&pool->mutex);
    bool fits = has_room(pool, work->flow, work->count);
    if (fits)
        queue_add(&pool->queue, work);
    bool fills_a_call = pool->queue.waiting >= work->gather;
    unlock(&pool->mutex);
    if (fills_a_call)
        must_succeed(pthread_cond_signal(&pool->has_work));
    return fits;
}

void pool_wake(struct pool *pool)
{
    if (pool_waiting(pool) > 0)
        must_succeed(pthread_cond_signal(&pool->has_work));
}

struct pace *pool_pace(const struct pool *pool)
{
    return pool->pace;
}

size_t pool_waiting(struct pool *pool)
{
    lock(&pool->mutex);
    size_t waiting = pool->queue.waiting;
    unlock(&pool->mutex);
    return waiting;
}

bool pool_at_rest(struct pool *pool)
{
    lock(&pool->mutex);
    bool idle = pool->queue.waiting + pool->running == 0;
    int64_t last_busy = pool->last_busy;
    unlock(&pool->mutex);
    return idle && clock_now() - last_busy > REST_AFTER;
}

uint64_t pool_progress(struct pool *pool)
{
    lock(&pool->mutex);
    uint64_t finished = pool->finished;
    unlock(&pool->mutex);
    return finished;
}

void pool_stop(struct pool *pool)
{
    if (pool == NULL)
        return;
    lock(&pool->mutex);
    pool->stopping = true;
    must_succeed(pthread_cond_broadcast(&pool->has_work));
    unlock(&pool->mutex);
    for (size_t i = 0; i < pool->worker_count; i++)
        locked_thread_join(pool->workers[i]);
    free(pool);
}
