#include "client/lib/sigpipe.h"

#include <time.h>

static sigset_t only_sigpipe(void)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, SIGPIPE);
    return set;
}

static bool is_pending(void)
{
    sigset_t pending;

    return sigpending(&pending) == 0 && sigismember(&pending, SIGPIPE) == 1;
}

struct sigpipe_guard sigpipe_hold(void)
{
    const sigset_t set = only_sigpipe();
    struct sigpipe_guard guard = { .was_pending = is_pending() };

    pthread_sigmask(SIG_BLOCK, &set, &guard.mask);
    return guard;
}

void sigpipe_release(const struct sigpipe_guard *guard)
{
    const sigset_t set = only_sigpipe();

    if (!guard->was_pending && is_pending())
        sigtimedwait(&set, NULL, &(struct timespec){ 0 });
    pthread_sigmask(SIG_SETMASK, &guard->mask, NULL);
}
