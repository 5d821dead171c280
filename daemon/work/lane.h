/* A slow lane: one locked thread that runs tasks in order, away from signing and from HTTP. */
#pragma once

#include "daemon/work/mailbox.h"
#include "keys/memory/thread.h"

struct lane;

struct task {
    void (*run)(struct task *task, struct workspace *workspace);
    struct mailbox *reply_to; /* gets `done` after the task has run */
    struct letter done;
    struct task *next;
};

/* `backend` is NULL if its tasks need no workspace. */
MUST_CHECK enum status lane_start(struct lane **out, const char *name,
                                  const struct backend *backend, struct problem *problem);

/* ST_OVERLOADED if too many tasks are waiting. */
MUST_CHECK enum status lane_submit(struct lane *lane, struct task *task, struct problem *problem);

/* Runs what is waiting, then ends the thread. Takes NULL. */
void lane_stop(struct lane *lane);
