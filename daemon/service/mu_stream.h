/*
 * A message hashed to its mu as it arrives. mu depends on the public key, so the key versions are
 * fixed before the first byte: the one that will sign, or all that may verify.
 */
#pragma once

#include "core/mldsa/mu.h"
#include "daemon/service/call.h"

/* Each version is one more pass over the message, on the thread that reads it. */
#define MU_STREAM_VERSIONS_MAX 8

struct mu_stream {
    size_t count;
    struct mu_stream_version {
        uint32_t number;
        char kid[KID_SIZE]; /* a key may be deleted and made again under its name meanwhile */
        struct shake shake;
        uint8_t mu[MLDSA_MU_SIZE];
    } versions[]; /* newest first */
};

/* `versions` is oldest first, as in a key, and of a family that has begin_mu. Release with free. */
MUST_CHECK enum status mu_stream_new(struct mu_stream **out, struct call *call,
                                     const struct key_version *const versions[], size_t count,
                                     struct bytes context);
void mu_stream_add(struct mu_stream *stream, struct bytes piece); /* takes NULL */
void mu_stream_end(struct mu_stream *stream);

/* After the end. Empty if the message was not hashed for this version. */
struct bytes mu_stream_result(const struct mu_stream *stream, const struct key_version *version);
