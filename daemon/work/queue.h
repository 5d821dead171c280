/*
 * Signing jobs that wait for a worker. Each caller has a flow; flows take turns, so that one's
 * large batches do not starve another's single requests. No locks here: the pool has them.
 */
#pragma once

#include <stdatomic.h>

#include "core/job.h"
#include "daemon/work/mailbox.h"

/* Starts as { 0 }, and must outlive its work. */
struct flow {
    struct work *first, *last;
    struct flow *next;    /* in turn, while it has work */
    atomic_size_t memory; /* what the caller's requests hold of the memory budget */
};

/* The jobs of one request. */
struct work {
    sig_function *run; /* jobs are gathered when `run` and `variant` are the same */
    unsigned variant;
    size_t gather; /* the most jobs worth one call to `run` */
    struct sig_job **jobs;
    size_t count;
    struct flow *flow;
    struct mailbox *reply_to; /* gets `done` when every job has a status */
    struct letter done;

    /* The queue's and the pool's. */
    int64_t start_by;
    size_t taken, unfinished;
    struct work *next;
};

struct queue {
    struct flow *first, *last;
    size_t waiting; /* jobs */
};

/* Jobs for one call into the core, each with the work that it is part of. */
struct gathering {
    struct sig_job *jobs[JOBS_MAX];
    struct work *works[JOBS_MAX];
    size_t count;
};

void queue_add(struct queue *queue, struct work *work);

/* Removes the work whose turn it is, if that has waited past start_by with no job taken. */
struct work *queue_take_expired(struct queue *queue, int64_t now);

/* Takes the job whose turn it is and as many like it as are near the front. Not for an empty queue.
 */
void queue_gather(struct queue *queue, struct gathering *out);
