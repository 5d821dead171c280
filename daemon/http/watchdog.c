#include "daemon/http/watchdog.h"

#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/process/supervisor.h"

#define ROUNDS_PER_PERIOD 4

struct loop_probe {
    struct letter letter;
    struct loop *loop;
    atomic_bool away;
};

struct watchdog {
    int64_t interval;
    int64_t next_round;
    bool complained;

    struct pool *pool;
    struct flow flow; /* its own, so that it takes turns with callers and is never shed */
    struct sig_job job, *jobs[1];
    struct work work;
    bool work_away;

    size_t loop_count;
    struct loop_probe probes[];
};

static void on_loop(struct letter *letter)
{
    atomic_store(&CONTAINER_OF(letter, struct loop_probe, letter)->away, false);
}

static void on_worker(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    (void)workspace;
    for (size_t i = 0; i < count; i++)
        jobs[i]->status = ST_OK;
}

static void after_worker(struct letter *letter)
{
    CONTAINER_OF(letter, struct watchdog, work.done)->work_away = false;
}

static void send_probes(struct watchdog *watchdog)
{
    for (size_t i = 0; i < watchdog->loop_count; i++) {
        struct loop_probe *probe = &watchdog->probes[i];

        atomic_store(&probe->away, true);
        mailbox_put(&probe->loop->mailbox, &probe->letter);
        mailbox_ring(&probe->loop->mailbox);
    }
    watchdog->work_away = true;
    if (!pool_add(watchdog->pool, &watchdog->work))
        abort(); /* a flow with nothing waiting is always let in */
    pool_wake(watchdog->pool);
}

enum status watchdog_open(struct watchdog **out, struct loop *const loops[], size_t loop_count,
                          struct pool *pool, struct mailbox *mailbox, struct problem *problem)
{
    int64_t interval = supervisor_watchdog_period() / ROUNDS_PER_PERIOD;

    *out = NULL;
    if (interval == 0)
        return ST_OK;
    struct watchdog *watchdog = malloc(sizeof *watchdog + loop_count * sizeof(struct loop_probe));
    if (watchdog == NULL)
        return FAIL_NO_MEMORY(problem);
    *watchdog = (struct watchdog){ .interval = interval,
                                   .next_round = clock_now() + interval,
                                   .pool = pool,
                                   .jobs = { &watchdog->job },
                                   .work = { .run = on_worker,
                                             .gather = 1,
                                             .jobs = watchdog->jobs,
                                             .count = 1,
                                             .flow = &watchdog->flow,
                                             .reply_to = mailbox,
                                             .done.open = after_worker },
                                   .loop_count = loop_count };
    for (size_t i = 0; i < loop_count; i++)
        watchdog->probes[i] = (struct loop_probe){ .letter.open = on_loop, .loop = loops[i] };
    send_probes(watchdog);
    *out = watchdog;
    return ST_OK;
}

/* NULL if every probe is back. */
static const char *who_is_late(struct watchdog *watchdog)
{
    for (size_t i = 0; i < watchdog->loop_count; i++) {
        if (atomic_load(&watchdog->probes[i].away))
            return "an HTTP thread is";
    }
    return watchdog->work_away ? "the workers are" : NULL;
}

int64_t watchdog_run(struct watchdog *watchdog)
{
    if (watchdog == NULL)
        return NEVER;
    int64_t now = clock_now();
    if (now < watchdog->next_round)
        return watchdog->next_round;

    const char *late = who_is_late(watchdog);
    if (late == NULL) {
        supervisor_notify("WATCHDOG=1");
        send_probes(watchdog);
    } else if (!watchdog->complained) {
        log_line("%s making no progress, so the watchdog is not being fed", late);
    }
    watchdog->complained = late != NULL;
    watchdog->next_round = now + watchdog->interval;
    return watchdog->next_round;
}

void watchdog_close(struct watchdog *watchdog)
{
    free(watchdog);
}
