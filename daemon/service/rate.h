/* A limit on events a second, with a burst. One atomic word: any thread may use it. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct rate {
    uint32_t per_second; /* 0: no limit */
    uint32_t burst;
    _Atomic int64_t paid_until; /* when the events so far will have been earned */
};

/* 0 if `count` events may happen now; else the nanoseconds until they could. */
int64_t rate_spend(struct rate *rate, uint32_t count, int64_t now);

/* For events that were paid for and did not happen. */
void rate_refund(struct rate *rate, uint32_t count);
