/* One request as the service layer sees it: who asks, what they may do, and what is recorded. */
#pragma once

#include "daemon/service/service.h"

struct call {
    struct service *service;
    struct token *token;         /* NULL until authenticated */
    struct workspace *workspace; /* on LANE_KEYS only */

    /* For the audit log; each may be NULL, and must outlive the call. */
    const char *event;
    const char *client;
    const char *request_id;
    const char *key_name;
    const char *token_name; /* the token that is made or revoked */

    struct buffer audit_lines; /* to be written before the reply is sent */
    bool problem_recorded;     /* the problem has its line there already */
    bool changed;              /* something in the store */
    bool missed;               /* a token, key or version was not in memory */
    bool current;              /* it has waited for what other nodes changed, or could not */
    size_t reserved;
    size_t reserved_for_input; /* a part of that */
    struct problem problem;
    unsigned retry_after; /* seconds, when the problem has a better figure than 1 */
};

/* text.data is NULL if the request had no token. */
MUST_CHECK enum status call_authenticate(struct call *call, struct bytes text);

/* The token must still be good and have one of `permissions`; for the key, if one is named. */
MUST_CHECK enum status call_authorise(struct call *call, unsigned permissions,
                                      const char *key_name);

/* call_authorise, then the key, which the caller must release. */
MUST_CHECK enum status call_find_key(struct call *call, const struct key **out,
                                     unsigned permissions, const char *name);

/* Number 0 is the version that signs now. */
MUST_CHECK enum status call_find_version(struct call *call, const struct key_version **out,
                                         const struct key *key, uint32_t number);

/* Whether another node may have made something that this call has not heard of. */
static inline bool call_may_lag(const struct call *call)
{
    return call->service->follower != NULL && !call->current;
}

/* follower_await, which a call gets once: after it, it knows all that was made before it began. */
MUST_CHECK bool call_await_others(struct call *call, struct waiter *waiter);

/* Counts memory that the request is about to take against the budget, until call_end. */
MUST_CHECK enum status call_reserve(struct call *call, size_t size);

enum input_stage {
    INPUT_ARRIVING,
    INPUT_DECODING
};

/* The same for the body and what is parsed from it, which are given back before the reply. */
MUST_CHECK enum status call_reserve_input(struct call *call, size_t size, enum input_stage stage);

/* SIZE_MAX gives back all of it. */
void call_release_input(struct call *call, size_t size);

/* For a handler that will run again: drops its lines, and what it reserved beyond `reserved`. */
void call_rewind(struct call *call, size_t reserved, size_t reserved_for_input);

/* Adds a line, filling in from the call what the record leaves out. */
void call_record(struct call *call, struct audit_record record);

/* Adds the line for the call's problem. */
void call_record_refusal(struct call *call);

void call_end(struct call *call);
