/* The inside of a store, for this folder alone. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "keys/store/ledger.h"
#include "keys/store/master_key.h"

#define HEADER_NAME "header"

struct store {
    struct folder *folder;
    char *url; /* NULL unless it is shared */
    struct store_keys *keys;
    struct buffer header;
    char *exposed_master_key;

    atomic_bool unreachable; /* at the last store_catch_up */

    pthread_mutex_t lock; /* recursive; for what follows */
    struct database *db;
    uint64_t revision;       /* the highest that was seen committed */
    struct replica *replica; /* NULL unless it is followed */
    unsigned depth;          /* of store_enter */
    bool writing;            /* store_enter has begun a transaction, and no write has ended it */
};

extern const char *const record_kind_names[RECORD_KIND_COUNT];

/* One with room for its keys, and nothing else yet. Close it whatever the outcome. */
MUST_CHECK enum status store_new(struct store **out, struct problem *problem);

/* Takes the folder, and notes where the database is. */
MUST_CHECK enum status store_place(struct store *store, const struct store_options *options,
                                   enum folder_use use, struct problem *problem);

/* As store_each, over the rows of every kind, known or not. */
MUST_CHECK enum status store_each_row(struct store *store, row_visitor *visit, void *context,
                                      struct problem *problem);
