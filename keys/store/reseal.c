#include "keys/store/reseal.h"

#include "keys/store/draft.h"
#include "keys/store/state.h"

struct resealing {
    struct store *from, *to;
    key_resealer *reseal_key;
    struct draft draft;
};

static enum status move_row(void *context, const struct row *row, struct problem *problem)
{
    const struct record record = { row->name, row->revision, row->body };
    struct resealing *resealing = context;
    struct buffer body = { 0 };
    struct row moved = *row;

    if (strcmp(row->kind, "token") == 0 || strcmp(row->kind, "setting") == 0)
        return draft_add(&resealing->draft, moved, problem);
    /* An unknown kind may hold secrets, which the new keys could not open. */
    if (strcmp(row->kind, "key") != 0 && strcmp(row->kind, "wrapping") != 0)
        return FAIL(problem, ST_UNSUPPORTED,
                    "the store has records of the kind \"%s\"; use a newer Sealwax", row->kind);
    enum status st = resealing->reseal_key(&body, &record, resealing->from, resealing->to, problem);
    moved.body = buffer_bytes(&body);
    if (st == ST_OK)
        st = draft_add(&resealing->draft, moved, problem);
    buffer_free(&body);
    return st;
}

static enum status make_keys(struct store *to, const struct store *from,
                             const struct store_options *next, struct problem *problem)
{
    struct master_key master;
    enum status st = master_key_load_next(&master, next, problem);

    if (st == ST_OK &&
        header_read(to->keys, buffer_bytes(&from->header), master.key->data, problem) == ST_OK)
        st = FAIL(problem, ST_BAD_REQUEST, "%s is the store's master key already", master.path);
    if (st == ST_OK && (st = random_bytes(to->keys, sizeof *to->keys, problem)) == ST_OK) {
        memcpy(to->keys->audit, from->keys->audit, sizeof to->keys->audit);
        st = header_write(&to->header, to->keys, &master.derivation, master.key->data, problem);
    }
    master_key_free(&master);
    return st;
}

enum status store_reseal(struct store *store, const struct store_options *next,
                         key_resealer *reseal_key, struct problem *problem)
{
    struct resealing resealing = { .from = store, .reseal_key = reseal_key };
    enum status st;

    if ((st = store_new(&resealing.to, problem)) == ST_OK &&
        (st = make_keys(resealing.to, store, next, problem)) == ST_OK) {
        st = draft_begin(&resealing.draft, store, buffer_bytes(&resealing.to->header),
                         resealing.to->keys, problem);
        if (st == ST_OK)
            st = store_each_row(store, move_row, &resealing, problem);
        st = draft_finish(&resealing.draft, st, store->revision, problem);
    }
    store_close(resealing.to);
    return st;
}
