#include "daemon/work/mailbox.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/process/sync.h"

enum status mailbox_init(struct mailbox *box, struct problem *problem)
{
    *box = (struct mailbox){ .bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .end = &box->first };
    if (box->bell < 0)
        return FAIL(problem, ST_SYSTEM, "cannot make an eventfd: %s", strerror(errno));
    return ST_OK;
}

void mailbox_destroy(struct mailbox *box)
{
    if (box->bell >= 0)
        (void)close(box->bell);
    box->bell = -1;
}

void mailbox_put(struct mailbox *box, struct letter *letter)
{
    letter->next = NULL;
    lock(&box->mutex);
    *box->end = letter;
    box->end = &letter->next;
    unlock(&box->mutex);
}

void mailbox_ring(struct mailbox *box)
{
    lock(&box->mutex);
    bool needed = !box->rung && box->first != NULL;
    box->rung |= needed;
    unlock(&box->mutex);
    if (needed)
        must_succeed(eventfd_write(box->bell, 1));
}

void mailbox_open_all(struct mailbox *box)
{
    eventfd_t rings = 0;

    /* Silence the bell first: a ring that comes later then finds its letter taken, at worst. */
    if (eventfd_read(box->bell, &rings) != 0 && errno != EAGAIN)
        abort();
    lock(&box->mutex);
    struct letter *letter = box->first;
    box->first = NULL;
    box->end = &box->first;
    box->rung = false;
    unlock(&box->mutex);

    while (letter != NULL) {
        struct letter *next = letter->next;

        letter->open(letter);
        letter = next;
    }
}
