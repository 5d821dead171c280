#include "daemon/service/inquest.h"

#include "keys/diagnosis/findings.h"

/* For RSA, this admits every exponent that FIPS 186-5 does: those of up to 256 bits. */
#define WEIGHT_MAX 16

enum status inquest_new(struct inquest **out, struct call *call, const struct failed_check *check)
{
    enum status st = call_reserve(call, sizeof **out + PROBLEM_DETAIL_MAX);

    if (st != ST_OK)
        return st;
    if ((*out = calloc(1, sizeof **out)) == NULL)
        return FAIL_NO_MEMORY(&call->problem);
    (*out)->check = *check;
    conclude(
        &(*out)->diagnosis, REASON_UNKNOWN,
        "it was not looked into: the daemon is busy, or more than %d items failed; send it alone",
        INQUESTS_MAX);
    return ST_OK;
}

void inquest_free(struct inquest *inquest)
{
    if (inquest == NULL)
        return;
    buffer_free(&inquest->message);
    buffer_free(&inquest->signature);
    free(inquest);
}

static enum status keep(struct bytes *view, struct buffer *copy, struct call *call,
                        struct bytes data)
{
    enum status st = call_reserve(call, data.len);

    if (st != ST_OK)
        return st;
    buffer_append(copy, data.data, data.len);
    *view = buffer_bytes(copy);
    return copy->failed ? FAIL_NO_MEMORY(&call->problem) : ST_OK;
}

enum status inquest_keep_message(struct inquest *inquest, struct call *call, struct bytes message)
{
    inquest->check.has_message = message.len <= DIAGNOSIS_MESSAGE_MAX;
    return inquest->check.has_message
               ? keep(&inquest->check.message, &inquest->message, call, message)
               : ST_OK;
}

enum status inquest_keep_signature(struct inquest *inquest, struct call *call,
                                   struct bytes signature)
{
    inquest->check.signature = bytes_of(NULL, signature.len);
    return signature.len <= DIAGNOSIS_SIGNATURE_MAX
               ? keep(&inquest->check.signature, &inquest->signature, call, signature)
               : ST_OK;
}

bool inquest_affordable(const struct key *key)
{
    const struct key_family *family = key->type.family;

    for (size_t i = 0; family->weight != NULL && i < key->version_count; i++) {
        if (family->weight(key->versions[i]->material, PURPOSE_VERIFY) > WEIGHT_MAX)
            return false;
    }
    return true;
}

void inquest_decline(struct inquest *inquest)
{
    conclude(&inquest->diagnosis, REASON_UNKNOWN,
             "it was not looked into: a version of this key has so long a public exponent that the "
             "trials would hold up other callers");
}

void inquests_run(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct inquest *inquest = CONTAINER_OF(jobs[i], struct inquest, job);

        diagnose(&inquest->diagnosis, &inquest->check, workspace);
        jobs[i]->status = ST_OK;
    }
}
