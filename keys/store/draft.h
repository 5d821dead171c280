/* A whole store, built beside the folder's own and put in its place by one rename. */
#pragma once

#include "keys/store/folder.h"
#include "keys/store/ledger.h"

struct draft {
    struct folder *folder;
    const struct store_keys *keys;
    struct database *db;
    struct ledger ledger;
};

/* `header` seals `keys`. Call draft_finish afterwards, whatever the outcome. */
MUST_CHECK enum status draft_begin(struct draft *draft, struct folder *folder, struct bytes header,
                                   const struct store_keys *keys, struct problem *problem);

/* Gives the row a new tag. */
MUST_CHECK enum status draft_add(struct draft *draft, struct row row, struct problem *problem);

/* If `st` is ST_OK, makes the draft the store, with this write counter. Else removes it. */
MUST_CHECK enum status draft_finish(struct draft *draft, enum status st, uint64_t revision,
                                    struct problem *problem);
