/* Keeps SIGPIPE from this thread's writes, and leaves alone how the program handles it. */
#pragma once

#include <signal.h>
#include <stdbool.h>

struct sigpipe_guard {
    sigset_t mask;
    bool was_pending; /* then it is not ours to discard */
};

struct sigpipe_guard sigpipe_hold(void);
void sigpipe_release(const struct sigpipe_guard *guard);
