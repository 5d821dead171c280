#include "daemon/work/lane.h"

#include "daemon/process/sync.h"

#define LANE_STACK_SIZE ((size_t)128 * 1024)
#define TASKS_WAITING_MAX 256

struct lane {
    const char *name;
    struct locked_thread *thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    struct task *first, **end;
    size_t waiting;
    bool stopping;
};

static struct task *next_task(struct lane *lane)
{
    lock(&lane->mutex);
    while (lane->first == NULL && !lane->stopping)
        must_succeed(pthread_cond_wait(&lane->changed, &lane->mutex));
    struct task *task = lane->first;
    if (task != NULL) {
        lane->first = task->next;
        if (--lane->waiting == 0)
            lane->end = &lane->first;
    }
    unlock(&lane->mutex);
    return task;
}

static void run_lane(void *argument, struct workspace *workspace)
{
    struct task *task = NULL;

    while ((task = next_task(argument)) != NULL) {
        struct mailbox *reply_to = task->reply_to;

        task->run(task, workspace);
        locked_thread_wipe_stack();
        mailbox_put(reply_to, &task->done);
        mailbox_ring(reply_to);
    }
}

enum status lane_start(struct lane **out, const char *name, const struct backend *backend,
                       struct problem *problem)
{
    struct lane *lane = malloc(sizeof *lane);

    if (lane == NULL)
        return FAIL_NO_MEMORY(problem);
    *lane = (struct lane){ .name = name,
                           .mutex = PTHREAD_MUTEX_INITIALIZER,
                           .changed = PTHREAD_COND_INITIALIZER,
                           .end = &lane->first };
    const struct locked_thread_spec spec = { name, LANE_STACK_SIZE, backend, run_lane, lane };
    enum status st = locked_thread_start(&lane->thread, &spec, problem);
    if (st != ST_OK) {
        free(lane);
        return st;
    }
    *out = lane;
    return ST_OK;
}

enum status lane_submit(struct lane *lane, struct task *task, struct problem *problem)
{
    lock(&lane->mutex);
    bool fits = lane->waiting < TASKS_WAITING_MAX;
    if (fits) {
        task->next = NULL;
        *lane->end = task;
        lane->end = &task->next;
        lane->waiting++;
        must_succeed(pthread_cond_signal(&lane->changed));
    }
    unlock(&lane->mutex);
    if (!fits)
        return FAIL(problem, ST_OVERLOADED,
                    "%d slow requests are already waiting in the %s lane; try again shortly",
                    TASKS_WAITING_MAX, lane->name);
    return ST_OK;
}

void lane_stop(struct lane *lane)
{
    if (lane == NULL)
        return;
    lock(&lane->mutex);
    lane->stopping = true;
    must_succeed(pthread_cond_signal(&lane->changed));
    unlock(&lane->mutex);
    locked_thread_join(lane->thread);
    free(lane);
}
