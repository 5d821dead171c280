#include "keys/ring/wrapping.h"

#include "keys/ring/record.h"

#define WRAPPING_KEY_BITS 4096

struct search {
    struct store *store;
    struct workspace *workspace;
    struct snapshot *found;
};

static enum status read_record(void *context, const struct record *record, struct problem *problem)
{
    struct search *search = context;

    if (strcmp(record->name, WRAPPING_KEY_NAME) != 0)
        return ST_OK;
    return record_read(&search->found, search->store, record, search->workspace, problem);
}

enum status wrapping_key_load(const struct key **out, struct store *store,
                              struct workspace *workspace, struct problem *problem)
{
    struct search search = { .store = store, .workspace = workspace };
    enum status st = store_each(store, RECORD_WRAPPING, read_record, &search, problem);

    if (st != ST_OK) {
        snapshot_release(search.found);
        return st;
    }
    if (search.found == NULL)
        return FAIL(problem, ST_NOT_FOUND, "there is no wrapping key yet");
    *out = &search.found->key;
    return ST_OK;
}

enum status wrapping_key_make(const struct key **out, struct store *store,
                              struct workspace *workspace, struct problem *problem)
{
    struct key_type type = key_type_of(&key_family_rsa, WRAPPING_KEY_BITS);
    struct snapshot *draft = snapshot_new(WRAPPING_KEY_NAME, 1);
    struct held_version *held = NULL;
    struct key_der der = { 0 };
    enum status st;

    if (draft == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((st = key_der_generate(&der, &type, workspace, problem)) == ST_OK &&
        (st = record_new_version(&held, store, WRAPPING_KEY_NAME, 1, &der, workspace, problem)) ==
            ST_OK) {
        held->version.created = held->version.active_from = time(NULL);
        snapshot_append(draft, held);
        draft->key.policy = policy_default(&type, NULL);
        draft->key.policy.disabled = true;
        st = record_write(store, draft, problem); /* at revision 0: only if there is none */
    }
    version_release(held);
    key_der_free(&der);
    if (st == ST_OK)
        *out = &draft->key;
    else
        snapshot_release(draft);
    return st;
}
