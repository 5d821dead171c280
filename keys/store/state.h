/* The inside of a store, for this folder alone. */
#pragma once

#include <pthread.h>

#include "keys/store/ledger.h"
#include "keys/store/master_key.h"

#define HEADER_NAME "header"

struct store {
    struct folder *folder;
    struct store_keys *keys;
    struct buffer header;
    char *exposed_master_key;

    pthread_mutex_t lock; /* for what follows */
    struct database *db;
    uint64_t revision; /* the highest that was seen committed */
};

/* One with room for its keys, and nothing else yet. Close it whatever the outcome. */
MUST_CHECK enum status store_new(struct store **out, struct problem *problem);

/* As store_each, over the rows of every kind, known or not. */
MUST_CHECK enum status store_each_row(struct store *store, row_visitor *visit, void *context,
                                      struct problem *problem);
