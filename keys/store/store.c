#include "keys/store/store.h"

#include <sodium.h>
#include <stdlib.h>

#include "keys/store/draft.h"
#include "keys/store/sqlite.h"
#include "keys/store/state.h"

_Static_assert(sizeof "wrapping " + RECORD_NAME_MAX <= ROW_LABEL_SIZE, "a label holds any name");

static const char *const kind_names[] = {
    [RECORD_KEY] = "key",
    [RECORD_TOKEN] = "token",
    [RECORD_SETTING] = "setting",
    [RECORD_WRAPPING] = "wrapping",
};

static enum status begin(struct store *store, enum transaction kind, struct ledger *ledger,
                         struct problem *problem)
{
    enum status st;

    if ((st = store->db->driver->begin(store->db, kind, problem)) != ST_OK ||
        (st = ledger_load(ledger, store->db, store->keys, problem)) != ST_OK)
        return st;
    if (ledger->revision < store->revision)
        return FAIL(problem, ST_STORE_DAMAGED,
                    "the store is damaged: it was replaced by an older copy while in use");
    store->revision = ledger->revision;
    return ST_OK;
}

struct scan {
    const struct store_keys *keys;
    row_visitor *visit; /* or NULL */
    void *context;
    struct ledger found;
};

static enum status scan_row(void *context, const struct row *row, struct problem *problem)
{
    struct scan *scan = context;
    enum status st = row_verify(row, scan->keys, problem);

    if (st != ST_OK)
        return st;
    ledger_add(&scan->found, row, scan->keys);
    return scan->visit == NULL ? ST_OK : scan->visit(scan->context, row, problem);
}

/* Every scan checks the whole set, since the database may have changed after the last one. */
enum status store_each_row(struct store *store, row_visitor *visit, void *context,
                           struct problem *problem)
{
    struct scan scan = { .keys = store->keys, .visit = visit, .context = context };
    struct ledger stored;
    enum status st;

    pthread_mutex_lock(&store->lock);
    if ((st = begin(store, TRANSACTION_READ, &stored, problem)) == ST_OK &&
        (st = store->db->driver->each_row(store->db, scan_row, &scan, problem)) == ST_OK)
        st = ledger_compare(&stored, &scan.found, problem);
    st = database_finish(store->db, st, problem);
    pthread_mutex_unlock(&store->lock);
    return st;
}

struct selection {
    const char *kind;
    record_visitor *visit;
    void *context;
};

static enum status select_row(void *context, const struct row *row, struct problem *problem)
{
    struct record record = { .name = row->name, .revision = row->revision, .body = row->body };
    const struct selection *selection = context;

    if (strcmp(row->kind, selection->kind) != 0)
        return ST_OK;
    return selection->visit(selection->context, &record, problem);
}

enum status store_each(struct store *store, enum record_kind kind, record_visitor *visit,
                       void *context, struct problem *problem)
{
    return store_each_row(store, select_row,
                          &(struct selection){ kind_names[kind], visit, context }, problem);
}

struct change {
    const char *kind;
    const char *name;
    const struct bytes *body; /* NULL: delete */
    uint64_t expected_revision;

    const struct store_keys *keys;
    uint64_t found_revision;
    struct ledger ledger;
};

static enum status retire_row(void *context, const struct row *row, struct problem *problem)
{
    struct change *change = context;
    enum status st = row_verify(row, change->keys, problem);

    if (st == ST_OK) {
        change->found_revision = row->revision;
        ledger_remove(&change->ledger, row, change->keys);
    }
    return st;
}

static enum status write_row(struct database *db, struct change *change, struct problem *problem)
{
    uint8_t tag[ROW_TAG_SIZE];
    struct row row = { .kind = change->kind,
                       .name = change->name,
                       .revision = change->ledger.revision,
                       .tag = bytes_of(tag, sizeof tag),
                       .body = *change->body };

    row_tag(tag, &row, change->keys);
    ledger_add(&change->ledger, &row, change->keys);
    return db->driver->put_row(db, &row, problem);
}

static enum status apply(struct database *db, struct change *change, struct problem *problem)
{
    enum status st =
        db->driver->get_row(db, change->kind, change->name, retire_row, change, problem);

    if (st != ST_OK)
        return st;
    if (change->found_revision != change->expected_revision)
        return FAIL(problem, ST_CONFLICT, "the stored %s \"%s\" was changed by another writer",
                    change->kind, change->name);
    change->ledger.revision++;
    if (change->body != NULL)
        st = write_row(db, change, problem);
    else
        st = db->driver->delete_row(db, change->kind, change->name, problem);
    return st == ST_OK ? ledger_save(&change->ledger, db, change->keys, problem) : st;
}

/*
 * A commit can take effect and still fail, at its last flush. Its caller would then keep a stale
 * revision, and every later change would conflict. So if the write is there, commit once more.
 */
static bool confirm(struct store *store, const struct ledger *written)
{
    struct problem unused; /* the first failure is the one to report */
    struct ledger stored;
    enum status st = begin(store, TRANSACTION_WRITE, &stored, &unused);

    if (st == ST_OK)
        st = sodium_memcmp(&stored, written, sizeof stored) == 0
                 ? ledger_save(&stored, store->db, store->keys, &unused)
                 : ST_CONFLICT;
    return database_finish(store->db, st, &unused) == ST_OK;
}

static enum status commit_change(struct store *store, struct change *change,
                                 struct problem *problem)
{
    enum status st;
    bool applied;

    if (change->name[0] == '\0' || strlen(change->name) > RECORD_NAME_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "the name of a %s must have 1 to %d bytes",
                    change->kind, RECORD_NAME_MAX);
    change->keys = store->keys;
    pthread_mutex_lock(&store->lock);
    if ((st = begin(store, TRANSACTION_WRITE, &change->ledger, problem)) == ST_OK)
        st = apply(store->db, change, problem);
    applied = st == ST_OK;
    st = database_finish(store->db, st, problem);
    if (st != ST_OK && applied && confirm(store, &change->ledger))
        st = ST_OK;
    if (st == ST_OK)
        store->revision = change->ledger.revision;
    pthread_mutex_unlock(&store->lock);
    return st;
}

enum status store_put(struct store *store, enum record_kind kind, const char *name,
                      struct bytes body, uint64_t *revision, struct problem *problem)
{
    struct change change = {
        .kind = kind_names[kind], .name = name, .body = &body, .expected_revision = *revision
    };
    enum status st = commit_change(store, &change, problem);

    if (st == ST_OK)
        *revision = change.ledger.revision;
    return st;
}

enum status store_delete(struct store *store, enum record_kind kind, const char *name,
                         uint64_t revision, struct problem *problem)
{
    struct change change = { .kind = kind_names[kind],
                             .name = name,
                             .expected_revision = revision };

    return commit_change(store, &change, problem);
}

enum status store_seal(const struct store *store, struct buffer *sealed, struct bytes plain,
                       const char *binding, struct problem *problem)
{
    uint8_t *room = buffer_reserve(sealed, plain.len + SEAL_OVERHEAD);
    enum status st;

    if (room == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((st = seal(room, plain, bytes_of_string(binding), store->keys->seal, problem)) == ST_OK)
        sealed->len += plain.len + SEAL_OVERHEAD;
    return st;
}

enum status store_unseal(const struct store *store, struct secret **plain, struct bytes sealed,
                         const char *binding, struct problem *problem)
{
    size_t len = sealed.len > SEAL_OVERHEAD ? sealed.len - SEAL_OVERHEAD : 0;
    struct secret *secret = secret_new(len, problem);

    if (secret == NULL)
        return problem->status;
    if (!unseal(secret->data, len, sealed, bytes_of_string(binding), store->keys->seal)) {
        secret_free(secret);
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: cannot unseal %s", binding);
    }
    secret->len = len;
    *plain = secret;
    return ST_OK;
}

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
        st = draft_begin(&draft, store->folder, buffer_bytes(&header), store->keys, problem);
        st = draft_finish(&draft, st, 0, problem);
    }
    buffer_free(&header);
    return st;
}

static enum status name_the_file(enum status st, const char *path, struct problem *problem)
{
    if (st == ST_STORE_DAMAGED)
        return FAIL(problem, st, "%s; restore %s from a backup", problem->detail, path);
    return st == ST_OK ? ST_OK : FAIL(problem, st, "%s: %s", path, problem->detail);
}

static enum status load(struct store *store, struct master_key *master,
                        const struct store_options *options, struct problem *problem)
{
    const char *path = store->folder->database;
    struct buffer *header = &store->header;
    struct derivation derivation;
    enum status st;

    if ((st = sqlite_database_open(&store->db, path, problem)) != ST_OK ||
        (st = store->db->driver->get_value(store->db, HEADER_NAME, header, problem)) != ST_OK ||
        (st = header_derivation(&derivation, buffer_bytes(header), problem)) != ST_OK)
        return name_the_file(st, path, problem);
    st = master_key_unlock(master, store->keys, buffer_bytes(header), options, path, problem);
    if (st != ST_OK || options->use == FOLDER_READ) /* each scan checks what it reads */
        return st;
    if ((st = store_each_row(store, NULL, NULL, problem)) == ST_OK)
        st = store->db->driver->check(store->db, problem);
    return st == ST_OK ? folder_mark(store->folder, problem) : name_the_file(st, path, problem);
}

static enum status open_in_folder(struct store *store, struct store_options options,
                                  struct problem *problem)
{
    struct master_key master = { 0 };

    options.folder = store->folder->path;
    enum status st = store->folder->has_store ? ST_OK : create(store, &master, &options, problem);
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
                            .lock = PTHREAD_MUTEX_INITIALIZER };
    return (*out)->keys == NULL ? problem->status : ST_OK;
}

enum status store_open(struct store **out, const struct store_options *options,
                       struct problem *problem)
{
    struct store *store = NULL;
    enum status st;

    if ((st = store_new(&store, problem)) == ST_OK &&
        (st = folder_open(&store->folder, options->folder, options->use, problem)) == ST_OK)
        st = open_in_folder(store, *options, problem);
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
    folder_close(store->folder);
    locked_free(store->keys);
    buffer_free(&store->header);
    free(store->exposed_master_key);
    pthread_mutex_destroy(&store->lock);
    free(store);
}

const char *store_exposed_master_key(const struct store *store)
{
    return store->exposed_master_key;
}

struct bytes store_audit_key(const struct store *store)
{
    return bytes_of(store->keys->audit, sizeof store->keys->audit);
}
