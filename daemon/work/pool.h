/* The signing workers. Each takes whatever is waiting that can share a call into the core. */
#pragma once

#include "daemon/work/pace.h"

/* Work that no worker has begun after this long fails with ST_OVERLOADED: its caller has left. */
#define POOL_PATIENCE_SECONDS 10

struct pool;

/* The locked memory that each worker takes. */
size_t pool_worker_cost(void);

MUST_CHECK enum status pool_start(struct pool **out, size_t workers, size_t queue_limit,
                                  const struct backend *backend, struct pace *pace,
                                  struct problem *problem);

/* Whether pool_add would take that many jobs now. A flow with nothing waiting is always let in. */
bool pool_has_room(struct pool *pool, const struct flow *flow, size_t count);

/* Queues work, or returns false. Call pool_wake before you sleep: one wake-up serves many. */
MUST_CHECK bool pool_add(struct pool *pool, struct work *work);
void pool_wake(struct pool *pool);

struct pace *pool_pace(const struct pool *pool);
size_t pool_waiting(struct pool *pool);

/* Whether the workers have had nothing to do for a while. */
bool pool_at_rest(struct pool *pool);

/* Jobs finished so far. If it stands still while jobs wait, the workers are stuck. */
uint64_t pool_progress(struct pool *pool);

/* Finishes what is waiting, then ends the workers. Takes NULL. */
void pool_stop(struct pool *pool);
