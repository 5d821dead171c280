/* The signing workers. Each takes whatever is waiting that can share a call into the core. */
#pragma once

#include "daemon/work/queue.h"

/* Work that no worker has begun after this long fails with ST_OVERLOADED: its caller has left. */
#define POOL_PATIENCE_SECONDS 10

struct pool;

/* The locked memory that each worker takes. */
size_t pool_worker_cost(void);

MUST_CHECK enum status pool_start(struct pool **out, size_t workers, size_t queue_limit,
                                  const struct backend *backend, struct problem *problem);

/* Whether pool_add would take that many jobs now. A flow with nothing waiting is always let in. */
bool pool_has_room(struct pool *pool, const struct flow *flow, size_t count);

/* Queues work, or returns false. Call pool_wake before you sleep: one wake-up serves many. */
MUST_CHECK bool pool_add(struct pool *pool, struct work *work);
void pool_wake(struct pool *pool);

/* Finishes what is waiting, then ends the workers. Takes NULL. */
void pool_stop(struct pool *pool);
