/*
 * The thread that keeps a node up with the others that share its store. Every function takes NULL,
 * which stands for a node that has its store to itself and so is always current.
 */
#pragma once

#include <stdint.h>

#include "daemon/work/mailbox.h"

struct follower;
struct service;

/* `max_staleness` is in seconds. Catches up before it returns. */
MUST_CHECK enum status follower_start(struct follower **out, struct service *service,
                                      uint32_t max_staleness, struct problem *problem);
void follower_stop(struct follower *follower); /* once nothing waits */

struct waiter {
    struct letter done;
    struct mailbox *reply_to;
    struct waiter *next;
};

/*
 * True if `done` will be sent once this node has heard all that was changed before now, or has
 * failed to. False if memory must do: there is no other node, or the database is timing out.
 */
MUST_CHECK bool follower_await(struct follower *follower, struct waiter *waiter);

/* ST_STORE_UNAVAILABLE if a revocation could have gone unheard for longer than is allowed. */
MUST_CHECK enum status follower_check(const struct follower *follower, struct problem *problem);

/* Seconds since the moment up to which this node has heard every change. */
uint64_t follower_staleness(const struct follower *follower);
