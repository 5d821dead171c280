/* How other threads hand things to a thread that sleeps in poll. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>

#include "core/base/problem.h"

#define CONTAINER_OF(pointer, type, member)                                                        \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Embed one in whatever is sent. */
struct letter {
    void (*open)(struct letter *letter); /* runs on the mailbox's thread */
    struct letter *next;
};

struct mailbox {
    int bell; /* readable after mailbox_ring */
    pthread_mutex_t mutex;
    struct letter *first, **end;
    bool rung;
};

MUST_CHECK enum status mailbox_init(struct mailbox *box, struct problem *problem);
void mailbox_destroy(struct mailbox *box);

/* Separate steps, so that many letters cost one wake-up. A letter is not yours once it is put. */
void mailbox_put(struct mailbox *box, struct letter *letter);
void mailbox_ring(struct mailbox *box);

/* Opens every waiting letter, in order. */
void mailbox_open_all(struct mailbox *box);
