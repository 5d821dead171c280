/* A failed verification's diagnosis, as a job for the workers: fair and bounded like any other. */
#pragma once

#include "daemon/service/call.h"
#include "keys/diagnosis/diagnosis.h"

#define INQUESTS_MAX 32 /* failures diagnosed in one request */

struct inquest {
    struct sig_job job; /* only its status is used */
    struct failed_check check;
    struct buffer message, signature;
    struct diagnosis diagnosis;
};

MUST_CHECK enum status inquest_new(struct inquest **out, struct call *call,
                                   const struct failed_check *check);
void inquest_free(struct inquest *inquest); /* takes NULL */

/* These keep a copy, if it is short enough to be of use. */
MUST_CHECK enum status inquest_keep_message(struct inquest *inquest, struct call *call,
                                            struct bytes message);
MUST_CHECK enum status inquest_keep_signature(struct inquest *inquest, struct call *call,
                                              struct bytes signature);

/* Whether a diagnosis, which may try every version and is one turn in the queue, is cheap enough.
 */
bool inquest_affordable(const struct key *key);

/* In place of running it, where it is not. */
void inquest_decline(struct inquest *inquest);

/* For jobs that are each the `job` of an inquest. */
sig_function inquests_run;
