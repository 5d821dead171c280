#include "daemon/work/queue.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#define FLOWS 4
#define WORKS 120
#define WORK_JOBS 20
#define GATHER 8

/* The model: each flow's place in the turn, and how many of each work's jobs are still to go. */
static struct {
    struct flow flows[FLOWS];
    struct work works[WORKS];
    struct sig_job jobs[WORK_JOBS], *list[WORK_JOBS];
    size_t left[WORKS], added, place[FLOWS], clock;
} model;

static struct work *oldest_in(size_t flow)
{
    for (size_t i = 0; i < model.added; i++) {
        if (model.left[i] > 0 && model.works[i].flow == &model.flows[flow])
            return &model.works[i];
    }
    return NULL;
}

static void add(struct queue *queue, size_t flow, unsigned variant, size_t count)
{
    struct work *work = &model.works[model.added];

    if (oldest_in(flow) == NULL)
        model.place[flow] = model.clock++;
    *work = (struct work){ .variant = variant,
                           .gather = GATHER,
                           .jobs = model.list,
                           .count = count,
                           .flow = &model.flows[flow],
                           .start_by = 100 };
    model.left[model.added++] = count;
    queue_add(queue, work);
}

static void gather_and_compare(struct queue *queue)
{
    struct gathering got;
    size_t turn = FLOWS;
    size_t alike = 0;
    size_t waiting = 0;

    for (size_t flow = 0; flow < FLOWS; flow++) {
        if (oldest_in(flow) != NULL && (turn == FLOWS || model.place[flow] < model.place[turn]))
            turn = flow;
    }
    cr_assert_lt(turn, FLOWS);
    const struct work *due = oldest_in(turn);
    for (size_t i = 0; i < model.added; i++) {
        waiting += model.left[i];
        alike += model.works[i].variant == due->variant ? model.left[i] : 0;
    }
    queue_gather(queue, &got);
    cr_assert_eq(got.count, alike < GATHER ? alike : GATHER);
    cr_assert_eq(got.works[0], due);
    cr_assert_eq(queue->waiting, waiting - got.count);
    for (size_t i = 0; i < got.count; i++) {
        const struct work *work = got.works[i];
        size_t *left = &model.left[work - model.works];

        cr_assert(*left > 0 && work->variant == due->variant);
        cr_assert_eq(got.jobs[i], &model.jobs[work->count - *left]);
        --*left;
    }
    model.place[turn] = model.clock++;
}

Test(queue, flows_take_turns_and_like_jobs_fill_each_call)
{
    unsigned seed = 1;

    for (size_t i = 0; i < WORK_JOBS; i++)
        model.list[i] = &model.jobs[i];
    for (int round = 0; round < 20; round++) {
        struct queue queue = { 0 };

        model.added = 0;
        while (model.added < WORKS || queue.waiting > 0) {
            unsigned draw = (unsigned)rand_r(&seed);

            if (model.added < WORKS && (queue.waiting == 0 || draw % 5 < 2))
                add(&queue, draw / 5 % FLOWS, draw / 20 % 3, 1 + draw / 60 % WORK_JOBS);
            else
                gather_and_compare(&queue);
        }
        cr_assert_null(queue.first);
    }
}

Test(queue, only_late_work_that_has_not_begun_expires)
{
    struct queue queue = { 0 };
    struct gathering got;

    add(&queue, 0, 0, GATHER + 1);
    add(&queue, 1, 1, 2);
    cr_assert_null(queue_take_expired(&queue, 100));
    queue_gather(&queue, &got);
    cr_assert_eq(queue_take_expired(&queue, 101), &model.works[1]);
    cr_assert_null(queue_take_expired(&queue, 101));
    cr_assert_eq(queue.waiting, 1);
}
