/* Time for deadlines and rates, which a change of the date must not move. */
#pragma once

#include <stdint.h>
#include <stdlib.h>
#include <time.h>

#define NANOS_PER_MILLI INT64_C(1000000)
#define NANOS_PER_SECOND INT64_C(1000000000)
#define NEVER INT64_MAX

static inline int64_t clock_read(clockid_t clock)
{
    struct timespec now;

    if (clock_gettime(clock, &now) != 0)
        abort();
    return now.tv_sec * NANOS_PER_SECOND + now.tv_nsec;
}

static inline int64_t clock_now(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

/* A time-out for poll: -1 for NEVER, else rounded up and at most an hour. */
static inline int clock_millis_until(int64_t deadline, int64_t now)
{
    const int64_t hour = 3600 * NANOS_PER_SECOND;

    if (deadline == NEVER)
        return -1;
    if (deadline <= now)
        return 0;
    return (int)((deadline - now < hour ? deadline - now : hour) / NANOS_PER_MILLI + 1);
}
