#include "daemon/work/queue.h"

/* Bounds the search for like jobs, which runs under the pool's lock. */
#define WORKS_SEEN_MAX 256

static void enlist(struct queue *queue, struct flow *flow)
{
    flow->next = NULL;
    if (queue->last == NULL)
        queue->first = flow;
    else
        queue->last->next = flow;
    queue->last = flow;
}

static void end_turn(struct queue *queue)
{
    queue->first = queue->first->next;
    if (queue->first == NULL)
        queue->last = NULL;
}

void queue_add(struct queue *queue, struct work *work)
{
    struct flow *flow = work->flow;

    work->next = NULL;
    work->taken = 0;
    work->unfinished = work->count;
    if (flow->first == NULL) {
        flow->first = work;
        enlist(queue, flow);
    } else {
        flow->last->next = work;
    }
    flow->last = work;
    queue->waiting += work->count;
}

struct work *queue_take_expired(struct queue *queue, int64_t now)
{
    struct flow *flow = queue->first;
    struct work *work = flow == NULL ? NULL : flow->first;

    if (work == NULL || work->taken > 0 || work->start_by >= now)
        return NULL;
    flow->first = work->next;
    if (flow->first == NULL)
        end_turn(queue);
    queue->waiting -= work->count;
    return work;
}

static void gather_from(struct flow *flow, const struct work *model, struct gathering *out,
                        size_t *works_seen)
{
    struct work *previous = NULL;

    for (struct work *work = flow->first;
         work != NULL && out->count < model->gather && *works_seen < WORKS_SEEN_MAX;
         work = work->next, ++*works_seen) {
        while (work->run == model->run && work->variant == model->variant &&
               work->taken < work->count && out->count < model->gather) {
            out->works[out->count] = work;
            out->jobs[out->count++] = work->jobs[work->taken++];
        }
        if (work->taken < work->count) {
            previous = work;
            continue;
        }
        *(previous == NULL ? &flow->first : &previous->next) = work->next;
        if (flow->last == work)
            flow->last = previous;
    }
}

void queue_gather(struct queue *queue, struct gathering *out)
{
    struct flow *in_turn = queue->first;
    const struct work *model = in_turn->first;
    size_t works_seen = 0;

    out->count = 0;
    end_turn(queue);
    gather_from(in_turn, model, out, &works_seen);

    /* Others fill the spare lanes, and keep their place in the order. */
    struct flow *previous = NULL;
    for (struct flow *flow = queue->first;
         flow != NULL && out->count < model->gather && works_seen < WORKS_SEEN_MAX;
         flow = flow->next) {
        gather_from(flow, model, out, &works_seen);
        if (flow->first != NULL) {
            previous = flow;
            continue;
        }
        *(previous == NULL ? &queue->first : &previous->next) = flow->next;
        if (queue->last == flow)
            queue->last = previous;
    }
    if (in_turn->first != NULL)
        enlist(queue, in_turn);
    queue->waiting -= out->count;
}
