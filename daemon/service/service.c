#include "daemon/service/service.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/process/log.h"
#include "daemon/service/schedule.h"
#include "daemon/service/token_admin.h"
#include "keys/types/self_test.h"

/* Locked memory that workers leave free by default: 1,000 RSA-2048 keys and a key file. */
#define ROOM_FOR_KEYS ((size_t)4 << 20)

/* Anyone can be refused, so the audit log must not grow as fast as they can ask. */
#define ANONYMOUS_REFUSALS_PER_SECOND 20
#define ANONYMOUS_REFUSALS_BURST 2000

static size_t default_workers(void)
{
    cpu_set_t set;
    long cpus = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set)
                                                            : sysconf(_SC_NPROCESSORS_ONLN);
    size_t room = locked_room();

    /* Twice a worker's cost: HTTP threads, which start later, grow in number with the workers. */
    size_t fitting = room > ROOM_FOR_KEYS ? (room - ROOM_FOR_KEYS) / (2 * pool_worker_cost()) : 0;
    if (cpus < 1 || fitting < 1)
        return 1;
    if (fitting >= (size_t)cpus)
        return (size_t)cpus;
    log_line("the lock limit leaves room for %zu workers on %ld CPUs; raise it (ulimit -l, or "
             "LimitMEMLOCK= in a unit) or give --workers",
             fitting, cpus);
    return fitting;
}

static void count_call(void *metrics, size_t jobs)
{
    metrics_count_call(metrics, jobs);
}

static enum status start_threads(struct service *service, const struct service_options *options,
                                 struct problem *problem)
{
    enum status st = ST_OK;

    if ((st = lane_start(&service->lanes[LANE_BULK], "bulk", NULL, problem)) != ST_OK ||
        (st = lane_start(&service->lanes[LANE_STORE], "store", NULL, problem)) != ST_OK ||
        (st = lane_start(&service->lanes[LANE_KEYS], "keys", service->backend, problem)) != ST_OK)
        return st;
    service->workers = options->workers != 0 ? options->workers : default_workers();
    return pool_start(&service->pool, service->workers, options->queue, service->backend,
                      &service->pace, problem);
}

static enum status open_audit(struct service *service, const struct service_options *options,
                              struct problem *problem)
{
    return audit_open(&service->audit, options->audit_log, options->store.folder,
                      store_audit_key(service->store), problem);
}

enum status service_open(struct service **out, const struct service_options *options,
                         struct mailbox *mailbox, struct workspace *workspace,
                         struct problem *problem)
{
    struct service *service = calloc(1, sizeof *service);
    enum status st = ST_OK;

    if (service == NULL)
        return FAIL_NO_MEMORY(problem);
    service->backend = options->backend;
    service->console_off = options->console_off;
    service->pace.observe = count_call;
    service->pace.context = &service->metrics;
    service->anonymous_refusals.per_second = ANONYMOUS_REFUSALS_PER_SECOND;
    service->anonymous_refusals.burst = ANONYMOUS_REFUSALS_BURST;

    /* Threads first, so that their number does not depend on how many keys are stored. */
    if ((st = start_threads(service, options, problem)) != ST_OK ||
        (st = self_test_run(workspace, problem)) != ST_OK ||
        (st = store_open(&service->store, &options->store, problem)) != ST_OK ||
        (st = keyring_open(&service->ring, service->store, workspace, problem)) != ST_OK ||
        (st = token_set_open(&service->tokens, service->store, problem)) != ST_OK ||
        (st = open_audit(service, options, problem)) != ST_OK ||
        (st = token_admin_first_start(service, options->store.folder, problem)) != ST_OK ||
        (st = schedule_open(&service->schedule, service, mailbox, problem)) != ST_OK ||
        (store_is_followed(service->store) &&
         (st = follower_start(&service->follower, service, options->max_staleness, problem)) !=
             ST_OK)) {
        service_close(service);
        return st;
    }
    const char *exposed = store_exposed_master_key(service->store);
    if (exposed != NULL)
        log_line("warning: the master key %s sits beside the data that it seals; for real keys, "
                 "move it elsewhere and give --master-key-file",
                 exposed);
    *out = service;
    return ST_OK;
}

void service_stop_threads(struct service *service)
{
    if (service == NULL)
        return;
    schedule_stop(service->schedule);
    pool_stop(service->pool);
    service->pool = NULL;
    for (size_t i = 0; i < LANE_COUNT; i++) {
        lane_stop(service->lanes[i]);
        service->lanes[i] = NULL;
    }
    follower_stop(service->follower);
    service->follower = NULL;
}

void service_close(struct service *service)
{
    if (service == NULL)
        return;
    service_stop_threads(service);
    schedule_close(service->schedule);
    audit_close(service->audit);
    token_set_close(service->tokens);
    keyring_close(service->ring);
    store_close(service->store);
    free(service);
}

enum status service_health(struct service *service, struct problem *problem)
{
    if (!audit_working(service->audit))
        return FAIL(problem, ST_AUDIT_FAILED,
                    "the audit log cannot be written; the daemon's own log says why");
    return follower_check(service->follower, problem);
}
