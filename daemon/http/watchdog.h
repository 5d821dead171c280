/*
 * Feeds the service manager's watchdog, but only while a probe comes back from every HTTP thread
 * and through the workers' queue. Probes travel the way that requests do.
 */
#pragma once

#include "daemon/http/loop.h"

struct watchdog;

/* Gives NULL if no watchdog was asked for. `mailbox` is the calling thread's. */
MUST_CHECK enum status watchdog_open(struct watchdog **out, struct loop *const loops[],
                                     size_t loop_count, struct pool *pool, struct mailbox *mailbox,
                                     struct problem *problem);

/* Does what is due, and returns when to call again. Takes NULL. */
int64_t watchdog_run(struct watchdog *watchdog);

/* Only after the HTTP threads and the workers have ended, as they may hold probes. Takes NULL. */
void watchdog_close(struct watchdog *watchdog);
