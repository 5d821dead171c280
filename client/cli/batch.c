#include "client/cli/batch.h"

static enum status send_first(struct run *run, const json_t *items, size_t count, bool once,
                              struct reply *reply)
{
    json_t *body = json_copy(run->members);
    json_t *batch = json_array();
    const struct request request = { "POST", "keys",       run->operands[0],
                                     "sign", .json = body, .once = once };
    enum status st = member_set(body, "batch", batch, &run->problem);

    for (size_t i = 0; st == ST_OK && i < count; i++) {
        if (json_array_append(batch, json_array_get(items, i)) != 0)
            st = FAIL_NO_MEMORY(&run->problem);
    }
    if (st == ST_OK && (st = run_send(run, request, reply)) == ST_OK &&
        json_array_size(json_object_get(reply->json, "results")) != count)
        st = FAIL_STRANGE_REPLY(&run->problem);
    json_decref(body);
    return st;
}

/*
 * A batch over the token's rate, the queue's room or a proxy's limit fails however long one waits.
 * So a size that has never passed is halved, and only one that has is tried again.
 */
enum status batch_sign_some(struct run *run, struct batch_size *size, json_t *items,
                            struct reply *reply)
{
    *reply = (struct reply){ 0 };
    for (;;) {
        size_t count = json_array_size(items);

        if (size->refused != 0 && count > size->refused / 2)
            count = size->refused / 2;
        bool untried = count > 1 && count > size->accepted;
        enum status st = send_first(run, items, count, untried, reply);

        if ((untried && (st == ST_RATE_LIMITED || st == ST_OVERLOADED)) ||
            (count > 1 && st == ST_TOO_LARGE)) {
            size->refused = count;
            reply_free(reply);
            continue;
        }
        if (st == ST_OK && count > size->accepted)
            size->accepted = count;
        while (st == ST_OK && count-- > 0)
            json_array_remove(items, 0);
        return st;
    }
}
