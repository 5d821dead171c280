/* Counters for /metrics. Any thread may add to them, without a lock. Starts as { 0 }. */
#pragma once

#include <stdatomic.h>

#include "core/base/buffer.h"
#include "core/base/status.h"
#include "keys/types/choices.h"

#define METRIC_BUCKETS_MAX 16
#define METRIC_ROUTES_MAX 128
#define METRIC_STATUS_COUNT 15

typedef _Atomic uint64_t counter;

struct histogram {
    counter buckets[METRIC_BUCKETS_MAX]; /* not cumulative */
    counter sum;
};

/* The labels of a route. Its strings must be constants: `identity` stands for all three. */
struct route_labels {
    const void *identity;
    const char *method, *prefix, *pattern;
};

struct route_metrics {
    const void *_Atomic identity;
    atomic_bool labelled;
    struct route_labels labels;
    counter by_status[METRIC_STATUS_COUNT];
    struct histogram nanoseconds;
};

enum item_outcome {
    OUTCOME_OK,
    OUTCOME_INVALID,
    OUTCOME_ERROR,
    OUTCOME_COUNT
};

struct metrics {
    struct route_metrics routes[METRIC_ROUTES_MAX];
    counter items[2][OUTCOME_COUNT]; /* by purpose */
    counter faults;
    counter connections;
    struct histogram jobs_in_call;
};

static inline void counter_add(counter *total, uint64_t amount)
{
    atomic_fetch_add_explicit(total, amount, memory_order_relaxed);
}

void metrics_count_request(struct metrics *metrics, const struct route_labels *route,
                           unsigned status, int64_t nanoseconds);
void metrics_count_call(struct metrics *metrics, size_t jobs);

struct service;

/* In Prometheus's text format, with the service's gauges. */
void metrics_write(struct buffer *out, struct service *service);
