#include "daemon/service/metrics.h"

#include <inttypes.h>
#include <stdio.h>

#include "daemon/service/service.h"

/* The last slot is for any other: the caller of Vault's sys/health chooses its status. */
static const unsigned statuses[METRIC_STATUS_COUNT - 1] = { 200, 201, 204, 400, 401, 403, 404,
                                                            405, 409, 413, 429, 500, 501, 503 };

/* Upper bounds, which end with 0. */
struct scale {
    double unit;
    uint64_t bounds[METRIC_BUCKETS_MAX];
};

static const struct scale latency_scale = { 1e-9,
                                            { 50000, 100000, 250000, 500000, 1000000, 2500000,
                                              5000000, 10000000, 25000000, 100000000, 250000000,
                                              1000000000, 2500000000, 10000000000 } };
static const struct scale jobs_scale = { 1, { 1, 2, 3, 4, 7, 8, 15, 16, 32, 64 } };

static void observe(struct histogram *histogram, const struct scale *scale, uint64_t value)
{
    size_t bucket = 0;

    while (scale->bounds[bucket] != 0 && value > scale->bounds[bucket])
        bucket++;
    counter_add(&histogram->buckets[bucket], 1);
    counter_add(&histogram->sum, value);
}

/* Open addressing on the identity. There are far fewer routes than slots. */
static struct route_metrics *slot_for(struct metrics *metrics, const struct route_labels *route)
{
    size_t start = (uintptr_t)route->identity / sizeof(void *);

    for (size_t i = 0; i < METRIC_ROUTES_MAX; i++) {
        struct route_metrics *slot = &metrics->routes[(start + i) % METRIC_ROUTES_MAX];
        const void *owner = atomic_load(&slot->identity);

        if (owner == NULL &&
            atomic_compare_exchange_strong(&slot->identity, &owner, route->identity)) {
            slot->labels = *route;
            atomic_store(&slot->labelled, true);
            return slot;
        }
        if (owner == route->identity)
            return slot;
    }
    return NULL;
}

void metrics_count_request(struct metrics *metrics, const struct route_labels *route,
                           unsigned status, int64_t nanoseconds)
{
    struct route_metrics *slot = slot_for(metrics, route);
    size_t at = 0;

    if (slot == NULL)
        return;
    while (at < METRIC_STATUS_COUNT - 1 && statuses[at] != status)
        at++;
    counter_add(&slot->by_status[at], 1);
    observe(&slot->nanoseconds, &latency_scale, (uint64_t)nanoseconds);
}

void metrics_count_call(struct metrics *metrics, size_t jobs)
{
    observe(&metrics->jobs_in_call, &jobs_scale, jobs);
}

static void declare(struct buffer *out, const char *name, const char *type, const char *help)
{
    buffer_printf(out, "# HELP sealwax_%s %s\n# TYPE sealwax_%s %s\n", name, help, name, type);
}

static void write_plain(struct buffer *out, const char *name, const char *type, const char *help,
                        uint64_t value)
{
    declare(out, name, type, help);
    buffer_printf(out, "sealwax_%s %" PRIu64 "\n", name, value);
}

static void write_histogram(struct buffer *out, const char *name, const char *labels,
                            struct histogram *histogram, const struct scale *scale)
{
    const char *comma = labels[0] == '\0' ? "" : ",";
    uint64_t count = 0;
    size_t i = 0;

    for (; scale->bounds[i] != 0; i++) {
        count += atomic_load(&histogram->buckets[i]);
        buffer_printf(out, "sealwax_%s_bucket{%s%sle=\"%g\"} %" PRIu64 "\n", name, labels, comma,
                      (double)scale->bounds[i] * scale->unit, count);
    }
    count += atomic_load(&histogram->buckets[i]);
    buffer_printf(out, "sealwax_%s_bucket{%s%sle=\"+Inf\"} %" PRIu64 "\n", name, labels, comma,
                  count);
    buffer_printf(out, "sealwax_%s_sum{%s} %.15g\n", name, labels,
                  (double)atomic_load(&histogram->sum) * scale->unit);
    buffer_printf(out, "sealwax_%s_count{%s} %" PRIu64 "\n", name, labels, count);
}

static void write_statuses(struct buffer *out, const char *labels, struct route_metrics *route)
{
    for (size_t i = 0; i < METRIC_STATUS_COUNT; i++) {
        uint64_t count = atomic_load(&route->by_status[i]);

        if (count > 0 && i == COUNT_OF(statuses))
            buffer_printf(out, "sealwax_requests_total{%s,status=\"other\"} %" PRIu64 "\n", labels,
                          count);
        else if (count > 0)
            buffer_printf(out, "sealwax_requests_total{%s,status=\"%u\"} %" PRIu64 "\n", labels,
                          statuses[i], count);
    }
}

static void write_latency(struct buffer *out, const char *labels, struct route_metrics *route)
{
    write_histogram(out, "request_duration_seconds", labels, &route->nanoseconds, &latency_scale);
}

static void write_routes(struct buffer *out, struct metrics *metrics,
                         void (*write)(struct buffer *, const char *, struct route_metrics *))
{
    for (size_t i = 0; i < METRIC_ROUTES_MAX; i++) {
        struct route_metrics *route = &metrics->routes[i];
        char labels[512];

        if (atomic_load(&route->labelled) &&
            snprintf(labels, sizeof labels, "method=\"%s\",route=\"%s%s\"", route->labels.method,
                     route->labels.prefix, route->labels.pattern) > 0)
            write(out, labels, route);
    }
}

static void write_items(struct buffer *out, struct metrics *metrics)
{
    static const char *const outcomes[OUTCOME_COUNT] = { "ok", "invalid", "error" };

    declare(out, "operations_total", "counter", "Items signed or verified.");
    for (enum purpose purpose = PURPOSE_SIGN; purpose <= PURPOSE_VERIFY; purpose++) {
        for (size_t i = 0; i < OUTCOME_COUNT; i++) {
            if (purpose == PURPOSE_VERIFY || i != OUTCOME_INVALID)
                buffer_printf(
                    out, "sealwax_operations_total{operation=\"%s\",outcome=\"%s\"} %" PRIu64 "\n",
                    purpose == PURPOSE_SIGN ? "sign" : "verify", outcomes[i],
                    atomic_load(&metrics->items[purpose][i]));
        }
    }
}

void metrics_write(struct buffer *out, struct service *service)
{
    struct metrics *metrics = &service->metrics;
    size_t room = locked_room();

    declare(out, "build_info", "gauge", "The release and the arithmetic back end.");
    buffer_printf(out, "sealwax_build_info{version=\"%s\",backend=\"%s\"} 1\n", SEALWAX_VERSION,
                  service->backend->name);
    declare(out, "requests_total", "counter", "Requests answered.");
    write_routes(out, metrics, write_statuses);
    declare(out, "request_duration_seconds", "histogram", "From the headers to the reply's start.");
    write_routes(out, metrics, write_latency);
    write_items(out, metrics);
    declare(out, "lane_fill", "histogram", "Jobs gathered into one call to the arithmetic.");
    write_histogram(out, "lane_fill", "", &metrics->jobs_in_call, &jobs_scale);

    write_plain(out, "faults_total", "counter", "Signatures that failed their check.",
                atomic_load(&metrics->faults));
    write_plain(out, "queue_depth", "gauge", "Jobs waiting for a worker.",
                pool_waiting(service->pool));
    write_plain(out, "workers", "gauge", "Signing threads.", service->workers);
    write_plain(out, "connections", "gauge", "Open connections.",
                atomic_load(&metrics->connections));
    write_plain(out, "request_memory_bytes", "gauge", "Memory reserved by large requests.",
                atomic_load(&service->memory_reserved));
    write_plain(out, "locked_bytes", "gauge", "Locked memory in use.", locked_bytes());
    if (room != SIZE_MAX)
        write_plain(out, "locked_room_bytes", "gauge", "What the lock limit still allows.", room);
    write_plain(out, "keys", "gauge", "Named keys.", keyring_count(service->ring));
    write_plain(out, "tokens", "gauge", "Tokens, expired ones included.",
                token_set_count(service->tokens));
    write_plain(out, "audit_log_failing", "gauge", "1 while the audit log cannot be written.",
                !audit_working(service->audit));
    if (service->follower != NULL)
        write_plain(out, "store_staleness_seconds", "gauge",
                    "Since this node was last current with the shared store.",
                    follower_staleness(service->follower));
}
