/* Automatic rotation. The thread that owns the mailbox keeps time; LANE_KEYS does the work. */
#pragma once

#include "daemon/service/service.h"

MUST_CHECK enum status schedule_open(struct schedule **out, struct service *service,
                                     struct mailbox *mailbox, struct problem *problem);

/* Any thread, after a key is made or changed. */
void schedule_note(struct schedule *schedule, const struct key *key);

/* Any thread, after other nodes may have changed any key. */
void schedule_review(struct schedule *schedule);

/* The mailbox's thread: starts what is due, and says when to call again, as clock_now or NEVER. */
int64_t schedule_run(struct schedule *schedule);

/* Cuts short a round that is under way. Both take NULL. */
void schedule_stop(struct schedule *schedule);
void schedule_close(struct schedule *schedule);
