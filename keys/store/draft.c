#include "keys/store/draft.h"

#include "keys/store/postgres.h"
#include "keys/store/sqlite.h"
#include "keys/store/state.h"

static enum status begin_file(struct draft *draft, struct folder *folder, struct problem *problem)
{
    enum status st;

    draft->folder = folder;
    if ((st = folder_clear_draft(folder, problem)) != ST_OK ||
        (st = sqlite_database_create(&draft->db, folder->draft, problem)) != ST_OK)
        return st;
    return draft->db->driver->begin(draft->db, TRANSACTION_WRITE, problem);
}

/* On a connection of its own, so that `place` goes on reading the old rows, which no one changes.
 */
static enum status begin_shared(struct draft *draft, const struct store *place,
                                struct problem *problem)
{
    bool taken = false;
    enum status st;

    if ((st = postgres_database_open(&draft->db, place->url, problem)) != ST_OK ||
        (st = draft->db->driver->begin(draft->db, TRANSACTION_WRITE, problem)) != ST_OK ||
        place->header.len > 0 ||
        (st = draft->db->driver->has_tables(draft->db, &taken, problem)) != ST_OK)
        return st;
    if (taken)
        return FAIL(problem, ST_NAME_TAKEN,
                    "the database has a store, and a store is never overwritten; choose an empty "
                    "database");
    return draft->db->driver->make_tables(draft->db, problem);
}

enum status draft_begin(struct draft *draft, const struct store *place, struct bytes header,
                        const struct store_keys *keys, struct problem *problem)
{
    *draft = (struct draft){ .keys = keys };
    enum status st = place->url != NULL ? begin_shared(draft, place, problem)
                                        : begin_file(draft, place->folder, problem);
    return st == ST_OK ? draft->db->driver->put_value(draft->db, HEADER_NAME, header, problem) : st;
}

enum status draft_add(struct draft *draft, struct row row, struct problem *problem)
{
    uint8_t tag[ROW_TAG_SIZE];

    row_tag(tag, &row, draft->keys);
    row.tag = bytes_of(tag, sizeof tag);
    ledger_add(&draft->ledger, &row, draft->keys);
    return draft->db->driver->put_row(draft->db, &row, problem);
}

enum status draft_finish(struct draft *draft, enum status st, uint64_t revision,
                         struct problem *problem)
{
    struct problem cleaning;

    draft->ledger.revision = revision;
    if (st == ST_OK)
        st = ledger_save(&draft->ledger, draft->db, draft->keys, problem);
    if (draft->db != NULL) {
        bool complete = st == ST_OK;

        st = database_finish(draft->db, st, problem);
        if (st != ST_OK && complete && draft->folder == NULL)
            problem_describe(problem, "%s; the change may yet take effect", problem->detail);
        draft->db->driver->close(draft->db);
    }
    if (draft->folder == NULL)
        return st;
    if (st == ST_OK)
        return folder_adopt_draft(draft->folder, problem);
    if (folder_clear_draft(draft->folder, &cleaning) != ST_OK)
        problem_describe(problem, "%s; %s", problem->detail, cleaning.detail);
    return st;
}
