/*
 * What a serving node knows of a shared store, and how it follows the other nodes' changes. For
 * this folder alone; the store's lock must be held.
 */
#pragma once

#include "keys/store/mirror.h"
#include "keys/store/store.h"

struct replica {
    struct mirror mirror;
    struct ledger ledger; /* of exactly the mirror's rows */
    bool has_news;
    bool forked;           /* the database was last seen with a history other than ours */
    uint64_t written_back; /* changes, since the last store_catch_up */
    struct {
        record_listener *take;
        void *context;
    } listeners[RECORD_KIND_COUNT];
};

/* Begins a transaction and brings the mirror up to it. The caller ends it, whatever the outcome. */
MUST_CHECK enum status replica_begin(struct store *store, enum transaction kind,
                                     struct problem *problem);

/* Tells the listeners. What one cannot take holds up nothing else, and is offered again later. */
MUST_CHECK enum status replica_pass_on(struct replica *replica, struct problem *problem);

/* After this node's own write, which left this ledger. */
void replica_note(struct replica *replica, const struct row *row, bool deleted,
                  const struct ledger *ledger);

MUST_CHECK enum status replica_each(const struct replica *replica, row_visitor *visit,
                                    void *context, struct problem *problem);

void replica_free(struct replica *replica); /* takes NULL */
