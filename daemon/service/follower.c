#include "daemon/service/follower.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/process/sync.h"
#include "daemon/service/schedule.h"

#define FOLLOWER_STACK_SIZE ((size_t)128 * 1024)

/* Without a notification. Short enough for a change to arrive within a second all the same. */
#define POLL_MS 400

/* All who wait share one look at the database, and this bounds the looks, however many ask. */
#define LOOKS_PER_SECOND 100
#define LOOKS_BURST 50
#define FAILED_LOOK_COST 10

/*
 * After a quick failure requests still wait for a look, since the database may be back and another
 * node may have written to it. After one that took this long, they would only wait out time-outs.
 */
#define SLOW_FAILURE NANOS_PER_SECOND

struct follower {
    struct service *service;
    struct locked_thread *thread;
    uint32_t max_staleness;
    _Atomic int64_t heard_until; /* by the clock below */
    atomic_bool timing_out, stopping;

    int bell;
    pthread_mutex_t mutex;
    struct waiter *waiters;

    /* The thread's own. */
    struct rate looks;
    bool failing;
    uint64_t generation; /* of the ring, when the schedule last heard of it */
    struct problem logged;
    bool logged_stale;
};

/* It counts the time that the machine spends suspended. */
static int64_t uptime(void)
{
    return clock_read(CLOCK_BOOTTIME);
}

static bool is_stale(const struct follower *follower)
{
    return uptime() - atomic_load(&follower->heard_until) >
           follower->max_staleness * NANOS_PER_SECOND;
}

/* Once for each turn of events, and not for each attempt. */
static void report(struct follower *follower, enum status st, const struct problem *problem)
{
    if (st != ST_OK && strcmp(problem->detail, follower->logged.detail) != 0) {
        log_line("cannot follow the other nodes: %s", problem->detail);
        follower->logged = *problem;
    }
    if (st != ST_OK && is_stale(follower) && !follower->logged_stale) {
        log_line("not current for over %" PRIu32 " s (--max-staleness), so signing has stopped",
                 follower->max_staleness);
        follower->logged_stale = true;
    }
    if (st == ST_OK && follower->logged.detail[0] != '\0') {
        log_line("caught up with the store again");
        follower->logged.detail[0] = '\0';
        follower->logged_stale = false;
    }
}

static enum status catch_up(struct follower *follower, struct problem *problem)
{
    struct service *service = follower->service;
    uint64_t written_back;
    int64_t began = uptime();
    enum status st = store_catch_up(service->store, &written_back, problem);
    uint64_t generation = keyring_generation(service->ring);

    if (st == ST_OK)
        atomic_store(&follower->heard_until, began);
    atomic_store(&follower->timing_out, st != ST_OK && uptime() - began >= SLOW_FAILURE);
    if (generation != follower->generation || (follower->failing && st == ST_OK))
        schedule_review(service->schedule);
    follower->failing = st != ST_OK;
    follower->generation = generation;
    if (written_back > 0)
        log_line("warning: the database had lost its last %" PRIu64
                 " changes; this node has written them back",
                 written_back);
    return st;
}

static struct waiter *take_waiters(struct follower *follower)
{
    eventfd_t rings;

    (void)eventfd_read(follower->bell, &rings); /* it fails if no one has rung */
    lock(&follower->mutex);
    struct waiter *waiters = follower->waiters;
    follower->waiters = NULL;
    unlock(&follower->mutex);
    return waiters;
}

static void release(struct waiter *waiter)
{
    while (waiter != NULL) {
        struct waiter *next = waiter->next;
        struct mailbox *mailbox = waiter->reply_to;

        mailbox_put(mailbox, &waiter->done);
        mailbox_ring(mailbox);
        waiter = next;
    }
}

/* A poll that fails only brings the next look forward. */
static void wait_for_cause(struct follower *follower, int changes)
{
    struct pollfd watched[] = { { .fd = follower->bell, .events = POLLIN },
                                { .fd = changes, .events = POLLIN } };
    uint32_t cost = follower->failing ? FAILED_LOOK_COST : 1;
    int64_t wait;

    (void)poll(watched, COUNT_OF(watched), POLL_MS);
    while ((wait = rate_spend(&follower->looks, cost, clock_now())) != 0)
        (void)poll(NULL, 0, clock_millis_until(wait, 0));
}

static void follow(void *argument, struct workspace *unused)
{
    struct follower *follower = argument;
    struct problem problem;

    (void)unused;
    while (!atomic_load(&follower->stopping)) {
        /* Listening comes first, so that no change falls between the two. */
        int changes = store_watch(follower->service->store, !follower->failing);
        struct waiter *waiters = take_waiters(follower);
        enum status st = catch_up(follower, &problem);

        release(waiters);
        if (atomic_load(&follower->timing_out))
            release(take_waiters(follower));
        report(follower, st, &problem);
        locked_thread_wipe_stack();
        if (!atomic_load(&follower->stopping)) /* its ring may have been taken with the waiters' */
            wait_for_cause(follower, changes);
    }
}

static void ring(const struct follower *follower)
{
    if (eventfd_write(follower->bell, 1) != 0)
        abort();
}

enum status follower_start(struct follower **out, struct service *service, uint32_t max_staleness,
                           struct problem *problem)
{
    struct follower *follower = malloc(sizeof *follower);
    enum status st;

    if (follower == NULL)
        return FAIL_NO_MEMORY(problem);
    *follower = (struct follower){
        .service = service,
        .max_staleness = max_staleness,
        .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .mutex = PTHREAD_MUTEX_INITIALIZER,
        .looks = { .per_second = LOOKS_PER_SECOND, .burst = LOOKS_BURST },
    };
    const struct locked_thread_spec spec = { "follower", FOLLOWER_STACK_SIZE, NULL, follow,
                                             follower };
    if (follower->bell < 0)
        st = FAIL(problem, ST_SYSTEM, "cannot make an event descriptor: %s", strerror(errno));
    else if ((st = catch_up(follower, problem)) == ST_OK)
        st = locked_thread_start(&follower->thread, &spec, problem);
    if (st == ST_OK)
        *out = follower;
    else
        follower_stop(follower);
    return st;
}

void follower_stop(struct follower *follower)
{
    if (follower == NULL)
        return;
    atomic_store(&follower->stopping, true);
    if (follower->thread != NULL)
        ring(follower);
    locked_thread_join(follower->thread);
    if (follower->bell >= 0)
        (void)close(follower->bell);
    free(follower);
}

bool follower_await(struct follower *follower, struct waiter *waiter)
{
    if (follower == NULL || atomic_load(&follower->timing_out))
        return false;
    lock(&follower->mutex);
    bool first = follower->waiters == NULL;
    waiter->next = follower->waiters;
    follower->waiters = waiter;
    unlock(&follower->mutex);
    if (first)
        ring(follower);
    return true;
}

enum status follower_check(const struct follower *follower, struct problem *problem)
{
    if (follower == NULL || !is_stale(follower))
        return ST_OK;
    return FAIL(problem, ST_STORE_UNAVAILABLE,
                "this node has not been current with its store for over %" PRIu32
                " s, and could miss a revocation; the daemon's own log says why",
                follower->max_staleness);
}

uint64_t follower_staleness(const struct follower *follower)
{
    if (follower == NULL)
        return 0;
    int64_t heard_until = atomic_load(&follower->heard_until);
    return (uint64_t)((uptime() - heard_until) / NANOS_PER_SECOND);
}
