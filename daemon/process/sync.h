/* Locks that fail only when the process is corrupt, and so stop it. */
#pragma once

#include <pthread.h>
#include <stdlib.h>

static inline void must_succeed(int error)
{
    if (error != 0)
        abort();
}

static inline void lock(pthread_mutex_t *mutex)
{
    must_succeed(pthread_mutex_lock(mutex));
}

static inline void unlock(pthread_mutex_t *mutex)
{
    must_succeed(pthread_mutex_unlock(mutex));
}
