#include "keys/store/store.h"

#include <sodium.h>

#include "keys/store/replica.h"
#include "keys/store/state.h"

_Static_assert(sizeof "wrapping " + RECORD_NAME_MAX <= ROW_LABEL_SIZE, "a label holds any name");

const char *const record_kind_names[RECORD_KIND_COUNT] = {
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
    struct selection selection = { record_kind_names[kind], visit, context };

    if (store->replica == NULL)
        return store_each_row(store, select_row, &selection, problem);
    pthread_mutex_lock(&store->lock);
    enum status st = replica_each(store->replica, select_row, &selection, problem);
    pthread_mutex_unlock(&store->lock);
    return st;
}

bool store_is_followed(const struct store *store)
{
    return store->replica != NULL;
}

void store_listen(struct store *store, enum record_kind kind, record_listener *take, void *context)
{
    if (store->replica == NULL)
        return;
    pthread_mutex_lock(&store->lock);
    store->replica->listeners[kind].take = take;
    store->replica->listeners[kind].context = context;
    pthread_mutex_unlock(&store->lock);
}

enum status store_catch_up(struct store *store, uint64_t *written_back, struct problem *problem)
{
    pthread_mutex_lock(&store->lock);
    enum status st = replica_begin(store, TRANSACTION_READ, problem);
    store->db->driver->rollback(store->db);
    atomic_store(&store->unreachable, st == ST_STORE_UNAVAILABLE);
    if (st == ST_OK)
        st = replica_pass_on(store->replica, problem);
    *written_back = store->replica->written_back;
    store->replica->written_back = 0;
    pthread_mutex_unlock(&store->lock);
    return st;
}

int store_watch(struct store *store, bool may_connect)
{
    return store->db->driver->watch(store->db, may_connect);
}

enum status store_enter(struct store *store, struct problem *problem)
{
    /* Or each write in a queue would wait out its own time-outs. */
    if (atomic_load(&store->unreachable))
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the store is unavailable, so nothing can be changed; try again shortly, and "
                    "if that lasts, see the daemon's log");
    pthread_mutex_lock(&store->lock);
    if (store->depth++ > 0 || store->replica == NULL)
        return ST_OK;
    store->writing = true;
    enum status st = replica_begin(store, TRANSACTION_WRITE, problem);
    if (st != ST_OK) {
        store_leave(store);
        return st;
    }

    /*
     * A key that cannot be loaded must not stop a revocation. store_catch_up reports it, and its
     * revision guards it against a write.
     */
    struct problem unused;
    st = replica_pass_on(store->replica, &unused);
    (void)st;
    return ST_OK;
}

void store_leave(struct store *store)
{
    if (--store->depth == 0 && store->writing) {
        store->db->driver->rollback(store->db);
        store->writing = false;
    }
    pthread_mutex_unlock(&store->lock);
}

struct change {
    struct row row;
    bool deletes;
    uint64_t expected_revision;

    const struct store_keys *keys;
    uint64_t found_revision;
    uint8_t tag[ROW_TAG_SIZE];
    struct ledger ledger;
};

static enum status retire_row(void *context, const struct row *row, struct problem *problem)
{
    struct change *change = context;
    enum status st = row_verify(row, change->keys, problem);

    /* Only one row's revision is checked. Any other would leave the ledger unnoticed. */
    if (st == ST_OK && change->found_revision != 0)
        return FAIL(problem, ST_STORE_DAMAGED,
                    "the store is damaged: the record \"%s %s\" is there more than once",
                    change->row.kind, change->row.name);
    if (st == ST_OK) {
        change->found_revision = row->revision;
        ledger_remove(&change->ledger, row, change->keys);
    }
    return st;
}

static enum status write_row(struct database *db, struct change *change, struct problem *problem)
{
    change->row.revision = change->ledger.revision;
    change->row.tag = bytes_of(change->tag, sizeof change->tag);
    row_tag(change->tag, &change->row, change->keys);
    ledger_add(&change->ledger, &change->row, change->keys);
    return db->driver->put_row(db, &change->row, problem);
}

static enum status apply(struct database *db, struct change *change, struct problem *problem)
{
    const struct row *row = &change->row;

    ledger_advance(&change->ledger);
    enum status st = db->driver->get_row(db, row->kind, row->name, retire_row, change, problem);
    if (st != ST_OK)
        return st;
    if (change->found_revision != change->expected_revision)
        return FAIL(problem, ST_CONFLICT, "the stored %s \"%s\" was changed by another writer",
                    row->kind, row->name);
    st = change->deletes ? db->driver->delete_row(db, row->kind, row->name, problem)
                         : write_row(db, change, problem);
    return st == ST_OK ? ledger_save(&change->ledger, db, change->keys, problem) : st;
}

/* A second write in one turn must not catch up: the listeners would change what its caller holds.
 */
static enum status begin_write(struct store *store, struct ledger *ledger, struct problem *problem)
{
    if (store->writing) {
        store->writing = false;
        *ledger = store->replica->ledger;
        return ST_OK;
    }
    enum status st = begin(store, TRANSACTION_WRITE, ledger, problem);
    if (st == ST_OK && store->replica != NULL &&
        ledger_compare_history(&store->replica->ledger, ledger) != HISTORY_SAME)
        return FAIL(problem, ST_CONFLICT, "the store was changed by another writer");
    return st;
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

    if (change->row.name[0] == '\0' || strlen(change->row.name) > RECORD_NAME_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "the name of a %s must have 1 to %d bytes",
                    change->row.kind, RECORD_NAME_MAX);
    change->keys = store->keys;
    if ((st = store_enter(store, problem)) != ST_OK)
        return st;
    if ((st = begin_write(store, &change->ledger, problem)) == ST_OK)
        st = apply(store->db, change, problem);
    applied = st == ST_OK;
    st = database_finish(store->db, st, problem);
    if (st != ST_OK && applied && confirm(store, &change->ledger))
        st = ST_OK;
    else if (st != ST_OK && applied && store->url != NULL)
        problem_describe(problem, "%s; the change may yet take effect", problem->detail);
    if (st == ST_OK)
        store->revision = change->ledger.revision;
    if (st == ST_OK && store->replica != NULL)
        replica_note(store->replica, &change->row, change->deletes, &change->ledger);
    store_leave(store);
    return st;
}

enum status store_put(struct store *store, enum record_kind kind, const char *name,
                      struct bytes body, uint64_t *revision, struct problem *problem)
{
    struct change change = { .row = { .kind = record_kind_names[kind], .name = name, .body = body },
                             .expected_revision = *revision };
    enum status st = commit_change(store, &change, problem);

    if (st == ST_OK)
        *revision = change.ledger.revision;
    return st;
}

enum status store_delete(struct store *store, enum record_kind kind, const char *name,
                         uint64_t revision, struct problem *problem)
{
    struct change change = { .row = { .kind = record_kind_names[kind], .name = name },
                             .deletes = true,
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

const char *store_exposed_master_key(const struct store *store)
{
    return store->exposed_master_key;
}

struct bytes store_audit_key(const struct store *store)
{
    return bytes_of(store->keys->audit, sizeof store->keys->audit);
}
