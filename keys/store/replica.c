#include "keys/store/replica.h"

#include <inttypes.h>
#include <stdlib.h>

#include "keys/store/state.h"

static bool header_changed(struct store *store)
{
    struct buffer header = { 0 };
    struct problem unused;
    bool changed =
        store->db->driver->get_value(store->db, HEADER_NAME, &header, &unused) == ST_OK &&
        !bytes_equal(buffer_bytes(&header), buffer_bytes(&store->header));

    buffer_free(&header);
    return changed;
}

static enum status begin(struct store *store, enum transaction kind, struct ledger *stored,
                         struct problem *problem)
{
    enum status st = store->db->driver->begin(store->db, kind, problem);

    if (st == ST_OK)
        st = ledger_load(stored, store->db, store->keys, problem);
    if (st == ST_STORE_DAMAGED && header_changed(store))
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the store has been replaced, or sealed under another master key; restart "
                    "this node with its key");
    return st;
}

struct fetch {
    const struct store_keys *keys;
    const struct replica *base; /* has the rows that are not fetched; NULL if all are */
    struct ledger sum;
    struct mirror rows;
};

static enum status take_row(void *context, const struct row *row, struct problem *problem)
{
    struct fetch *fetch = context;
    const struct row *old = fetch->base == NULL ? NULL : mirror_find(&fetch->base->mirror, row);
    enum status st = row_verify(row, fetch->keys, problem);

    if (st != ST_OK)
        return st;

    /* A row that we have would cancel out of the sum, and could then displace its successor. */
    if (fetch->base != NULL && row->revision <= fetch->base->ledger.revision)
        return FAIL(problem, ST_STORE_DAMAGED, "the store is damaged: an old record came as new");
    struct entry *entry = mirror_append(&fetch->rows, row);
    if (entry == NULL)
        return FAIL_NO_MEMORY(problem);
    entry->news = true;
    if (old != NULL)
        ledger_remove(&fetch->sum, old, fetch->keys);
    ledger_add(&fetch->sum, row, fetch->keys);
    return ST_OK;
}

/* Every row, or those written after what `base` knows. They must account for the stored ledger. */
static enum status fetch_rows(struct mirror *out, struct store *store, const struct replica *base,
                              const struct ledger *stored, struct problem *problem)
{
    struct database *db = store->db;
    struct fetch fetch = { .keys = store->keys, .base = base };
    enum status st;

    if (base != NULL) {
        fetch.sum = base->ledger;
        st = db->driver->each_newer_row(db, base->ledger.revision, take_row, &fetch, problem);
    } else {
        st = db->driver->each_row(db, take_row, &fetch, problem);
    }
    if (st == ST_OK && (st = ledger_compare(stored, &fetch.sum, problem)) == ST_OK) {
        mirror_sort(&fetch.rows);
        *out = fetch.rows;
    } else {
        mirror_free(&fetch.rows);
    }
    return st;
}

/* To follow would let whoever can write to the database undo a revocation or a rotation. */
static enum status refuse_fork(struct replica *replica, struct problem *problem)
{
    replica->forked = true;
    return FAIL(problem, ST_STORE_UNAVAILABLE,
                "the database has lost changes that this node knows, and has taken others since; "
                "check the audit logs for what was lost, then restart this node to accept it");
}

/* In a state that grew from ours, each row that is as old as our ledger is one of ours. */
static bool could_have_grown(const struct mirror *rows, const struct replica *from)
{
    for (size_t i = 0; i < rows->count; i++) {
        const struct row *row = &rows->entries[i]->row;
        const struct row *ours = mirror_find(&from->mirror, row);

        if (row->revision <= from->ledger.revision &&
            (ours == NULL || !bytes_equal(ours->tag, row->tag)))
            return false;
    }
    return true;
}

static enum status adopt(struct store *store, const struct ledger *stored, struct problem *problem)
{
    struct replica *replica = store->replica;
    struct mirror rows = { 0 };
    enum status st = fetch_rows(&rows, store, replica, stored, problem);

    /* A deletion leaves no row. It shows as a sum that does not come out. */
    bool whole = st == ST_STORE_DAMAGED;
    if (whole)
        st = fetch_rows(&rows, store, NULL, stored, problem);
    if (st == ST_OK && !could_have_grown(&rows, replica))
        st = refuse_fork(replica, problem);
    if (st == ST_OK && !mirror_merge(&replica->mirror, &rows, whole))
        st = FAIL_NO_MEMORY(problem);
    mirror_free(&rows);
    if (st != ST_OK)
        return st;
    replica->ledger = *stored;
    replica->has_news = true;
    store->revision = stored->revision;
    return ST_OK;
}

static enum status overwrite(struct store *store, const struct ledger *stored,
                             struct problem *problem)
{
    const struct mirror *ours = &store->replica->mirror;
    struct database *db = store->db;
    struct mirror theirs = { 0 };
    enum status st = fetch_rows(&theirs, store, NULL, stored, problem);

    for (size_t i = 0; st == ST_OK && i < theirs.count; i++) {
        const struct row *row = &theirs.entries[i]->row;

        if (mirror_find(ours, row) == NULL)
            st = db->driver->delete_row(db, row->kind, row->name, problem);
    }
    for (size_t i = 0; st == ST_OK && i < ours->count; i++) {
        const struct row *row = &ours->entries[i]->row;
        const struct row *there = mirror_find(&theirs, row);

        if (!ours->entries[i]->deleted && (there == NULL || !bytes_equal(there->tag, row->tag)))
            st = db->driver->put_row(db, row, problem);
    }
    mirror_free(&theirs);
    return st == ST_OK ? ledger_save(&store->replica->ledger, db, store->keys, problem) : st;
}

/*
 * The database has gone back to a state that ours grew from, as after a failover to a standby that
 * lagged. To follow it would undo revocations and give out version numbers twice.
 */
static enum status write_back(struct store *store, struct problem *problem)
{
    struct replica *replica = store->replica;
    struct ledger stored;
    uint64_t lost = 0;
    enum status st = begin(store, TRANSACTION_WRITE, &stored, problem);

    /* Another node may have been quicker. */
    if (st == ST_OK && ledger_compare_history(&replica->ledger, &stored) == HISTORY_EARLIER) {
        lost = replica->ledger.revision - stored.revision;
        st = overwrite(store, &stored, problem);
    }
    if ((st = database_finish(store->db, st, problem)) == ST_OK)
        replica->written_back += lost;
    return st;
}

enum status replica_begin(struct store *store, enum transaction kind, struct problem *problem)
{
    struct replica *replica = store->replica;
    const struct ledger *ours = &replica->ledger;
    struct ledger stored;
    enum status st = begin(store, kind, &stored, problem);

    if (st == ST_OK && ledger_compare_history(ours, &stored) == HISTORY_EARLIER) {
        store->db->driver->rollback(store->db);
        if ((st = write_back(store, problem)) == ST_OK)
            st = begin(store, kind, &stored, problem);
    }
    if (st != ST_OK)
        return st;
    switch (ledger_compare_history(ours, &stored)) {
    case HISTORY_SAME:
        replica->forked = false;
        return ST_OK;
    case HISTORY_LATER:
        replica->forked = false;
        return adopt(store, &stored, problem);
    case HISTORY_FAR_AHEAD:
        return replica->forked ? refuse_fork(replica, problem) : adopt(store, &stored, problem);
    case HISTORY_FORKED:
        return refuse_fork(replica, problem);
    default:
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the database has gone back by %" PRIu64 " changes; bring back the newer one, "
                    "or restart every node to accept this one",
                    ours->revision - stored.revision);
    }
}

static enum status tell(const struct replica *replica, const struct entry *entry,
                        struct problem *problem)
{
    const struct row *row = &entry->row;
    const struct record record = { row->name, row->revision, row->body };

    for (size_t kind = 0; kind < RECORD_KIND_COUNT; kind++) {
        if (replica->listeners[kind].take != NULL &&
            strcmp(row->kind, record_kind_names[kind]) == 0)
            return replica->listeners[kind].take(replica->listeners[kind].context, row->name,
                                                 entry->deleted ? NULL : &record, problem);
    }
    return ST_OK;
}

enum status replica_pass_on(struct replica *replica, struct problem *problem)
{
    bool failed = false;

    for (size_t i = 0; replica->has_news && i < replica->mirror.count; i++) {
        struct entry *entry = replica->mirror.entries[i];

        entry->news = entry->news && tell(replica, entry, problem) != ST_OK;
        failed |= entry->news;
    }
    replica->has_news = failed;
    return failed ? problem->status : ST_OK;
}

/* Short of memory, the mirror stays as it was, and the write comes in later like another node's. */
void replica_note(struct replica *replica, const struct row *row, bool deleted,
                  const struct ledger *ledger)
{
    struct mirror change = { 0 };
    struct entry *entry = mirror_append(&change, row);

    if (entry != NULL) {
        entry->deleted = deleted;
        if (mirror_merge(&replica->mirror, &change, false))
            replica->ledger = *ledger;
    }
    mirror_free(&change);
}

enum status replica_each(const struct replica *replica, row_visitor *visit, void *context,
                         struct problem *problem)
{
    enum status st = ST_OK;

    for (size_t i = 0; st == ST_OK && i < replica->mirror.count; i++) {
        if (!replica->mirror.entries[i]->deleted)
            st = visit(context, &replica->mirror.entries[i]->row, problem);
    }
    return st;
}

void replica_free(struct replica *replica)
{
    if (replica == NULL)
        return;
    mirror_free(&replica->mirror);
    free(replica);
}
