/* What the daemon serves from: the same for every dialect of the API. */
#pragma once

#include "daemon/service/audit.h"
#include "daemon/service/follower.h"
#include "daemon/service/metrics.h"
#include "daemon/service/token_set.h"
#include "daemon/work/lane.h"
#include "daemon/work/pool.h"
#include "keys/ring/ring.h"

/* Where a request's handler runs. */
enum lane_name {
    LANE_NONE,  /* on the HTTP thread: it must be quick and never block */
    LANE_BULK,  /* large bodies and long listings */
    LANE_STORE, /* writes, which must not wait behind key generation: a revocation is urgent */
    LANE_KEYS,  /* key generation and import; the only lane with a workspace */
    LANE_COUNT,
};

struct service_options {
    struct store_options store;
    const char *audit_log; /* NULL: audit.log in the folder */
    const struct backend *backend;
    uint32_t workers; /* 0: as many as there are CPUs and room for */
    uint32_t queue;
    bool console_off;
    uint32_t max_staleness; /* seconds, with a shared store */
};

struct schedule;

struct service {
    const struct backend *backend;
    size_t workers;
    bool console_off;
    struct store *store;
    struct keyring *ring;
    struct token_set *tokens;
    struct audit *audit; /* NULL when it is off */
    struct pool *pool;
    struct lane *lanes[LANE_COUNT];
    struct schedule *schedule;
    struct follower *follower; /* NULL unless the store is shared */

    struct pace pace;
    struct metrics metrics;
    atomic_size_t memory_reserved; /* by requests in progress */
    struct rate anonymous_refusals;
    _Atomic uint64_t refusals_omitted;
};

/* On a locked thread. `mailbox` is that thread's, for the rotation schedule. */
MUST_CHECK enum status service_open(struct service **out, const struct service_options *options,
                                    struct mailbox *mailbox, struct workspace *workspace,
                                    struct problem *problem);

/* Ends the workers and lanes, once no request is in progress. Then no letter is sent any more. */
void service_stop_threads(struct service *service);
void service_close(struct service *service); /* both take NULL */

/* ST_OK if a signing request could succeed now. */
MUST_CHECK enum status service_health(struct service *service, struct problem *problem);
