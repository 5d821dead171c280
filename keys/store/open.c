/* Opening a store, and making one at the first start. */
#include <sodium.h>
#include <stdlib.h>

#include "keys/store/draft.h"
#include "keys/store/postgres.h"
#include "keys/store/replica.h"
#include "keys/store/sqlite.h"
#include "keys/store/state.h"

/* A store with fresh working keys and no records. */
static enum status create(struct store *store, struct master_key *master,
                          const struct store_options *options, struct problem *problem)
{
    struct buffer header = { 0 };
    struct draft draft;
    enum status st;

    if ((st = master_key_load_first(master, options, problem)) == ST_OK &&
        (st = random_bytes(store->keys, sizeof *store->keys, problem)) == ST_OK &&
        (st = header_write(&header, store->keys, &master->derivation, master->key->data,
                           problem)) == ST_OK) {
        st = draft_begin(&draft, store, buffer_bytes(&header), store->keys, problem);
        st = draft_finish(&draft, st, 0, problem);
    }
    buffer_free(&header);
    if (st != ST_NAME_TAKEN || store->url == NULL)
        return st;

    /* Another node was quicker. A key from a passphrase must be derived again, with its salt. */
    if (master->derivation.from_passphrase)
        master_key_free(master);
    return ST_OK;
}

static const char *name_of(const struct store *store)
{
    return store->url != NULL ? "the database" : store->folder->database;
}

static enum status name_the_place(enum status st, const struct store *store,
                                  struct problem *problem)
{
    if (st == ST_STORE_DAMAGED)
        return FAIL(problem, st, "%s; restore %s from a backup", problem->detail, name_of(store));
    if (st == ST_OK || store->url != NULL)
        return st;
    return FAIL(problem, st, "%s: %s", name_of(store), problem->detail);
}

static enum status read_header(struct store *store, struct problem *problem)
{
    struct database *db = store->db;
    struct derivation derivation;
    enum status st = db->driver->begin(db, TRANSACTION_READ, problem);

    if (st == ST_OK)
        st = db->driver->get_value(db, HEADER_NAME, &store->header, problem);
    if ((st = database_finish(db, st, problem)) != ST_OK)
        return st;
    return header_derivation(&derivation, buffer_bytes(&store->header), problem);
}

static enum status check_whole(struct store *store, enum folder_use use, struct problem *problem)
{
    uint64_t none;

    if (store->url != NULL && use == FOLDER_SERVE) {
        if ((store->replica = calloc(1, sizeof *store->replica)) == NULL)
            return FAIL_NO_MEMORY(problem);
        return store_catch_up(store, &none, problem);
    }
    enum status st = store_each_row(store, NULL, NULL, problem);
    return st != ST_OK || store->url != NULL ? st : store->db->driver->check(store->db, problem);
}

static enum status load(struct store *store, struct master_key *master,
                        const struct store_options *options, struct problem *problem)
{
    enum status st = store->url != NULL
                         ? ST_OK
                         : sqlite_database_open(&store->db, store->folder->database, problem);

    if (st != ST_OK || (st = read_header(store, problem)) != ST_OK)
        return name_the_place(st, store, problem);
    st = master_key_unlock(master, store->keys, buffer_bytes(&store->header), options,
                           name_of(store), problem);
    if (st != ST_OK || options->use == FOLDER_READ) /* each scan checks what it reads */
        return st;
    st = check_whole(store, options->use, problem);
    return st == ST_OK ? folder_mark(store->folder, problem) : name_the_place(st, store, problem);
}

/* An empty database is a first start only for a folder that has never known a store. */
static enum status find_shared(struct store *store, bool *found, enum folder_use use,
                               struct problem *problem)
{
    enum status st = postgres_database_open(&store->db, store->url, problem);

    if (st != ST_OK)
        return st;
    if ((st = store->db->driver->begin(store->db, TRANSACTION_READ, problem)) == ST_OK)
        st = store->db->driver->has_tables(store->db, found, problem);
    if ((st = database_finish(store->db, st, problem)) != ST_OK || *found)
        return st;
    if (use != FOLDER_SERVE)
        return FAIL(problem, ST_NOT_FOUND, "there is no store in the database; check --store");
    if (!path_is_missing(store->folder->marker))
        return FAIL(problem, ST_NOT_FOUND,
                    "the database is empty, but %s has served a store before; check --store, "
                    "restore a backup into the database, or use an empty folder to start afresh",
                    store->folder->path);
    return ST_OK;
}

static enum status open_placed(struct store *store, struct store_options options,
                               struct problem *problem)
{
    struct master_key master = { 0 };
    bool found = store->folder->has_store;
    enum status st = store->url == NULL ? ST_OK : find_shared(store, &found, options.use, problem);

    options.folder = store->folder->path;
    if (st == ST_OK && !found)
        st = create(store, &master, &options, problem);
    if (st == ST_OK)
        st = load(store, &master, &options, problem);
    if (master.exposed) {
        store->exposed_master_key = master.path;
        master.path = NULL;
    }
    master_key_free(&master);
    return st;
}

enum status store_new(struct store **out, struct problem *problem)
{
    if (sodium_init() < 0)
        return FAIL(problem, ST_SYSTEM, "cannot start libsodium");
    if ((*out = malloc(sizeof **out)) == NULL)
        return FAIL_NO_MEMORY(problem);
    **out = (struct store){ .keys = locked_alloc(sizeof(struct store_keys), problem),
                            .lock = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP };
    return (*out)->keys == NULL ? problem->status : ST_OK;
}

enum status store_place(struct store *store, const struct store_options *options,
                        enum folder_use use, struct problem *problem)
{
    if (options->url != NULL) {
        enum status st = postgres_check_url(options->url, problem);

        if (st != ST_OK)
            return st;
        if ((store->url = strdup(options->url)) == NULL)
            return FAIL_NO_MEMORY(problem);
    }
    return folder_open(&store->folder, options->folder, use, store->url == NULL, problem);
}

enum status store_open(struct store **out, const struct store_options *options,
                       struct problem *problem)
{
    struct store *store = NULL;
    enum status st;

    if ((st = store_new(&store, problem)) == ST_OK &&
        (st = store_place(store, options, options->use, problem)) == ST_OK)
        st = open_placed(store, *options, problem);
    if (st == ST_OK)
        *out = store;
    else
        store_close(store);
    return st;
}

void store_close(struct store *store)
{
    if (store == NULL)
        return;
    if (store->db != NULL)
        store->db->driver->close(store->db);
    replica_free(store->replica);
    folder_close(store->folder);
    locked_free(store->keys);
    buffer_free(&store->header);
    free(store->url);
    free(store->exposed_master_key);
    pthread_mutex_destroy(&store->lock);
    free(store);
}
