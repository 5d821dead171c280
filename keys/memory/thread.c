#include "keys/memory/thread.h"

#include <alloca.h>
#include <pthread.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "keys/memory/locked.h"
#include "keys/memory/pages.h"

#if defined(SEALWAX_SANITIZED)
#define STACK_SLACK ((size_t)2 << 20) /* ThreadSanitizer keeps a megabyte of state there */
#define WIPE_MARGIN ((size_t)32 * 1024)
#else
#define STACK_SLACK ((size_t)0)
#define WIPE_MARGIN ((size_t)4096) /* stack for the wiping itself */
#endif

struct locked_thread {
    pthread_t id;
    struct locked_thread_spec spec;
    char name[16];
    struct pages stack;
    struct pages scratch;
};

static _Thread_local uint8_t *stack_floor;

/* The least that the system allows is 128 KiB on aarch64. */
static size_t stack_size(const struct locked_thread_spec *spec)
{
    size_t least = (size_t)sysconf(_SC_THREAD_STACK_MIN);

    return pages_round_up(spec->stack_size > least ? spec->stack_size : least);
}

size_t locked_thread_cost(const struct locked_thread_spec *spec)
{
    return stack_size(spec) + (spec->backend != NULL ? pages_round_up(SCRATCH_SIZE) : 0);
}

static void *thread_main(void *argument)
{
    struct locked_thread *thread = argument;
    struct workspace workspace = {
        .backend = thread->spec.backend,
        .rng = rng_system,
        .scratch = { .base = thread->scratch.base, .size = thread->scratch.size },
    };

    stack_floor = thread->stack.base;
    (void)prctl(PR_SET_NAME, thread->name, 0, 0, 0); /* the name is only a convenience */
    thread->spec.run(thread->spec.argument, workspace.backend != NULL ? &workspace : NULL);
    return NULL;
}

static enum status launch(struct locked_thread *thread, struct problem *problem)
{
    pthread_attr_t attributes;
    int error = pthread_attr_init(&attributes);

    if (error == 0) {
        error = pthread_attr_setstack(&attributes, thread->stack.base, thread->stack.size);
        if (error == 0)
            error = pthread_create(&thread->id, &attributes, thread_main, thread);
        pthread_attr_destroy(&attributes);
    }
    if (error != 0)
        return FAIL(problem, ST_SYSTEM, "cannot start the thread %s: %s", thread->name,
                    strerror(error));
    return ST_OK;
}

static void thread_free(struct locked_thread *thread)
{
    pages_unmap(thread->stack);
    pages_unmap(thread->scratch);
    free(thread);
}

enum status locked_thread_start(struct locked_thread **out, const struct locked_thread_spec *spec,
                                struct problem *problem)
{
    struct locked_thread *thread = calloc(1, sizeof *thread);
    enum status st;

    if (thread == NULL)
        return FAIL_NO_MEMORY(problem);
    thread->spec = *spec;
    (void)snprintf(thread->name, sizeof thread->name, "%s", spec->name);
    st = pages_map(&thread->stack, stack_size(spec), STACK_SLACK, problem);
    if (st == ST_OK && spec->backend != NULL)
        st = pages_map(&thread->scratch, SCRATCH_SIZE, 0, problem);
    if (st == ST_OK)
        st = launch(thread, problem);
    if (st == ST_OK)
        *out = thread;
    else
        thread_free(thread);
    return st;
}

void locked_thread_join(struct locked_thread *thread)
{
    if (thread == NULL)
        return;
    if (pthread_join(thread->id, NULL) != 0)
        abort(); /* its stack may still be in use */
    thread_free(thread);
}

/* Claims the unused stack before wiping it, so that a signal handler cannot be running there. */
__attribute__((noinline, no_sanitize("address"))) void locked_thread_wipe_stack(void)
{
    size_t unused = (uintptr_t)__builtin_frame_address(0) - (uintptr_t)stack_floor;

    if (stack_floor == NULL || unused < 2 * WIPE_MARGIN)
        return;
    sodium_memzero(stack_floor, WIPE_MARGIN);
    sodium_memzero(alloca(unused - WIPE_MARGIN), unused - WIPE_MARGIN);
}
