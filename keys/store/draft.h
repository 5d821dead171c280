/* A whole store, put in place at once: by one rename, or in a shared database by one commit. */
#pragma once

#include "keys/store/ledger.h"
#include "keys/store/store.h"

struct draft {
    struct folder *folder; /* NULL in a shared database */
    const struct store_keys *keys;
    struct database *db;
    struct ledger ledger;
};

/*
 * `header` seals `keys`. If `place` has been loaded, the draft must get each of its rows, and
 * replaces it; if not, ST_NAME_TAKEN for a shared database that has a store. Call draft_finish
 * afterwards, whatever the outcome.
 */
MUST_CHECK enum status draft_begin(struct draft *draft, const struct store *place,
                                   struct bytes header, const struct store_keys *keys,
                                   struct problem *problem);

/* Gives the row a new tag. */
MUST_CHECK enum status draft_add(struct draft *draft, struct row row, struct problem *problem);

/* If `st` is ST_OK, makes the draft the store, with this write counter. Else removes it. */
MUST_CHECK enum status draft_finish(struct draft *draft, enum status st, uint64_t revision,
                                    struct problem *problem);
