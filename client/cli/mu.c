#include "client/cli/mu.h"

#include <stdlib.h>

#include "client/lib/members.h"
#include "core/mldsa/mu.h"

struct sponges {
    struct shake *each;
    size_t count;
};

static void absorb_into_all(void *context, struct bytes piece)
{
    const struct sponges *sponges = context;

    for (size_t i = 0; i < sponges->count; i++)
        shake_absorb(&sponges->each[i], piece);
}

static enum status begin(struct shake *shake, const json_t *version, struct bytes context,
                         struct problem *problem)
{
    struct buffer tr = { 0 };
    enum status st = ST_OK;

    if (!base64_of(&tr, version, "tr") || tr.len != MLDSA_HASH_SIZE)
        st = FAIL_STRANGE_REPLY(problem);
    else if ((st = mldsa_mu_begin(shake, tr.data, context)) != ST_OK)
        st = FAIL(problem, st, "a context has at most %d bytes", MLDSA_CONTEXT_MAX);
    buffer_free(&tr);
    return st;
}

enum status mu_read(json_t *items, const json_t *versions, size_t first, size_t count,
                    struct bytes context, struct input *input, struct problem *problem)
{
    struct sponges sponges = { calloc(count, sizeof *sponges.each), count };
    enum status st = sponges.each == NULL ? FAIL_NO_MEMORY(problem) : ST_OK;

    for (size_t i = 0; st == ST_OK && i < count; i++)
        st = begin(&sponges.each[i], json_array_get(versions, first + i), context, problem);
    if (st == ST_OK)
        st = input_scan(input, absorb_into_all, &sponges, problem);
    for (size_t i = 0; st == ST_OK && i < count; i++) {
        json_t *number = json_object_get(json_array_get(versions, first + i), "version");
        uint8_t mu[MLDSA_MU_SIZE];

        shake_squeeze(&sponges.each[i], mu, sizeof mu);
        if (json_array_append_new(items,
                                  json_pack("{sosO}", "mu", json_hex(bytes_of(mu, sizeof mu)),
                                            "version", number)) != 0)
            st = FAIL_NO_MEMORY(problem);
    }
    free(sponges.each);
    return st;
}
