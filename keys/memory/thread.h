/* Threads that may handle secrets: their stacks and scratch are locked. */
#pragma once

#include "core/backend.h"
#include "core/base/problem.h"

struct locked_thread;

struct locked_thread_spec {
    const char *name;              /* for ps and top; at most 15 characters */
    size_t stack_size;             /* builds with a sanitizer get more */
    const struct backend *backend; /* NULL: the thread gets no workspace */
    void (*run)(void *argument, struct workspace *workspace);
    void *argument;
};

/* The locked memory that such a thread takes. */
size_t locked_thread_cost(const struct locked_thread_spec *spec);

MUST_CHECK enum status locked_thread_start(struct locked_thread **out,
                                           const struct locked_thread_spec *spec,
                                           struct problem *problem);

/* Waits for the thread, then wipes and frees its memory. Takes NULL. */
void locked_thread_join(struct locked_thread *thread);

/* Wipes the calling locked thread's stack below the caller, where finished calls left copies. */
void locked_thread_wipe_stack(void);
