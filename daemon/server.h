/* The daemon from start to stop. */
#pragma once

#include "daemon/options.h"

/* Blocks the signals that server_run waits for. Call it before any thread starts. */
MUST_CHECK enum status server_block_signals(struct problem *problem);

/*
 * On a locked thread: accepts connections and keeps the schedule until SIGTERM or SIGINT. SIGHUP
 * opens the audit log again.
 */
MUST_CHECK enum status server_run(const struct options *options, struct workspace *workspace,
                                  struct problem *problem);
