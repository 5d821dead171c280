#include "daemon/api/batch.h"

#include "daemon/json/emit.h"

enum status batch_count(struct exchange *exchange, const struct members *body, size_t *count)
{
    const json_t *batch = member_find(body, "batch");

    exchange->is_batch = batch != NULL;
    *count = batch == NULL ? 1 : json_array_size(batch);
    if (*count == 0)
        return FAIL(body->problem, ST_BAD_REQUEST, "\"batch\" must be an array of 1 to %d objects",
                    BATCH_MAX);
    for (size_t i = 0; batch != NULL && i < *count && i < BATCH_MAX; i++) {
        if (!json_is_object(json_array_get(batch, i)))
            return FAIL(body->problem, ST_BAD_REQUEST, "batch[%zu] must be an object", i);
    }
    return ST_OK;
}

struct members batch_item(const struct members *body, size_t index)
{
    return (struct members){ .object = json_array_get(member_find(body, "batch"), index),
                             .problem = body->problem };
}

enum status batch_settle_item(struct exchange *exchange, size_t index, enum status st)
{
    struct problem *problem = &exchange->call.problem;

    if (st == ST_OK || !exchange->is_batch)
        return st;
    if (st == ST_UNKNOWN_MEMBER || st >= ST_TOO_LARGE)
        return FAIL(problem, st, "batch[%zu]: %s", index, problem->detail);
    signing_fail(exchange->signing, &exchange->signing->items[index]);
    return ST_OK;
}

static void emit_error(struct buffer *out, const struct item *item)
{
    emit_open(out, "error", '{');
    emit_string(out, "code", status_code(item->job.status));
    emit_string(out, "detail", item_detail(item));
    emit_close(out, '}');
}

enum status batch_reply(struct exchange *exchange,
                        void (*emit)(struct exchange *exchange, const struct item *item))
{
    struct signing *signing = exchange->signing;
    struct buffer *out = &exchange->reply.body;

    emit_open(out, NULL, '{');
    if (exchange->is_batch) {
        emit_open(out, "results", '[');
        for (size_t i = 0; i < signing->count; i++) {
            emit_open(out, NULL, '{');
            if (item_failed(&signing->items[i]))
                emit_error(out, &signing->items[i]);
            else
                emit(exchange, &signing->items[i]);
            emit_close(out, '}');
        }
        emit_close(out, ']');
    } else if (item_failed(&signing->items[0])) {
        return signing_refuse_as(signing, &signing->items[0]);
    } else {
        emit(exchange, &signing->items[0]);
    }
    emit_end(out);
    return ST_OK;
}
