#include "keys/store/draft.h"

#include "keys/store/sqlite.h"
#include "keys/store/state.h"

enum status draft_begin(struct draft *draft, struct folder *folder, struct bytes header,
                        const struct store_keys *keys, struct problem *problem)
{
    enum status st;

    *draft = (struct draft){ .folder = folder, .keys = keys };
    if ((st = folder_clear_draft(folder, problem)) != ST_OK ||
        (st = sqlite_database_create(&draft->db, folder->draft, problem)) != ST_OK ||
        (st = draft->db->driver->begin(draft->db, TRANSACTION_WRITE, problem)) != ST_OK)
        return st;
    return draft->db->driver->put_value(draft->db, HEADER_NAME, header, problem);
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
        st = database_finish(draft->db, st, problem);
        draft->db->driver->close(draft->db);
    }
    if (st == ST_OK)
        return folder_adopt_draft(draft->folder, problem);
    if (folder_clear_draft(draft->folder, &cleaning) != ST_OK)
        problem_describe(problem, "%s; %s", problem->detail, cleaning.detail);
    return st;
}
