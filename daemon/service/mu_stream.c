#include "daemon/service/mu_stream.h"

enum status mu_stream_new(struct mu_stream **out, struct call *call,
                          const struct key_version *const versions[], size_t count,
                          struct bytes context)
{
    size_t size = sizeof(struct mu_stream) + count * sizeof(struct mu_stream_version);
    enum status st = call_reserve(call, size);

    if (st != ST_OK)
        return st;
    struct mu_stream *stream = calloc(1, size);
    if (stream == NULL)
        return FAIL_NO_MEMORY(&call->problem);
    for (; stream->count < count; stream->count++) {
        const struct key_version *version = versions[count - 1 - stream->count];
        const struct key_material *key = version->material;
        struct mu_stream_version *own = &stream->versions[stream->count];

        own->number = version->number;
        memcpy(own->kid, key->kid, KID_SIZE);
        if ((st = key->type.family->begin_mu(&own->shake, key, context)) != ST_OK) {
            free(stream);
            return FAIL(&call->problem, st, "the context does not fit this key");
        }
    }
    *out = stream;
    return ST_OK;
}

void mu_stream_add(struct mu_stream *stream, struct bytes piece)
{
    for (size_t i = 0; stream != NULL && i < stream->count; i++)
        shake_absorb(&stream->versions[i].shake, piece);
}

void mu_stream_end(struct mu_stream *stream)
{
    for (size_t i = 0; i < stream->count; i++)
        shake_squeeze(&stream->versions[i].shake, stream->versions[i].mu, MLDSA_MU_SIZE);
}

struct bytes mu_stream_result(const struct mu_stream *stream, const struct key_version *version)
{
    for (size_t i = 0; i < stream->count; i++) {
        if (strcmp(stream->versions[i].kid, version->material->kid) == 0)
            return bytes_of(stream->versions[i].mu, MLDSA_MU_SIZE);
    }
    return bytes_of(NULL, 0);
}
