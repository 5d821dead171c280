#include "keys/ring/ring.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdlib.h>

#include "keys/memory/pages.h"
#include "keys/ring/change.h"
#include "keys/ring/index.h"
#include "keys/ring/record.h"

/* Seconds between reading the clock and publishing: one for its rounding, one for the write. */
#define PUBLISH_MARGIN 2
#define SLOW_WRITE_RETRIES 3

struct keyring {
    struct store *store;
    pthread_mutex_t lock;   /* held briefly, to read the index or to change it */
    struct key_index index; /* changes only inside store_enter, so there it may be read freely */
    uint64_t changes;

    struct pages scratch; /* for loading other nodes' keys, on a thread that may have none */
    const struct backend *backend;
};

struct opening {
    struct keyring *ring;
    struct workspace *workspace;
};

static enum status make_room(struct keyring *ring, struct problem *problem)
{
    pthread_mutex_lock(&ring->lock);
    enum status st = index_reserve(&ring->index, problem);
    pthread_mutex_unlock(&ring->lock);
    return st;
}

/* Takes over the snapshot. With none, removes the name. */
static void publish(struct keyring *ring, const char *name, struct snapshot *snapshot)
{
    pthread_mutex_lock(&ring->lock);
    struct snapshot *old =
        snapshot != NULL ? index_put(&ring->index, snapshot) : index_remove(&ring->index, name);
    ring->changes++;
    pthread_mutex_unlock(&ring->lock);
    snapshot_release(old);
}

static enum status load_key(void *context, const struct record *record, struct problem *problem)
{
    const struct opening *opening = context;
    struct keyring *ring = opening->ring;
    struct snapshot *snapshot;
    enum status st;

    if ((st = make_room(ring, problem)) == ST_OK &&
        (st = record_read_again(&snapshot, ring->store, record,
                                index_find(&ring->index, record->name), opening->workspace,
                                problem)) == ST_OK)
        publish(ring, record->name, snapshot);
    return st;
}

static enum status take_news(void *context, const char *name, const struct record *record,
                             struct problem *problem)
{
    struct keyring *ring = context;
    struct workspace workspace = {
        .backend = ring->backend,
        .rng = rng_system,
        .scratch = { .base = ring->scratch.base, .size = ring->scratch.size },
    };

    if (record != NULL)
        return load_key(&(struct opening){ ring, &workspace }, record, problem);
    publish(ring, name, NULL);
    return ST_OK;
}

enum status keyring_open(struct keyring **out, struct store *store, struct workspace *workspace,
                         struct problem *problem)
{
    struct keyring *ring = malloc(sizeof *ring);
    enum status st = ST_OK;

    if (ring == NULL)
        return FAIL_NO_MEMORY(problem);
    *ring = (struct keyring){ .store = store,
                              .lock = PTHREAD_MUTEX_INITIALIZER,
                              .backend = workspace->backend };
    if (store_is_followed(store))
        st = pages_map(&ring->scratch, SCRATCH_SIZE, 0, problem);
    if (st == ST_OK)
        st = store_each(store, RECORD_KEY, load_key, &(struct opening){ ring, workspace }, problem);
    if (st != ST_OK) {
        keyring_close(ring);
        return st;
    }
    store_listen(store, RECORD_KEY, take_news, ring);
    *out = ring;
    return ST_OK;
}

void keyring_close(struct keyring *ring)
{
    if (ring == NULL)
        return;
    store_listen(ring->store, RECORD_KEY, NULL, NULL);
    index_free(&ring->index);
    pages_unmap(ring->scratch);
    pthread_mutex_destroy(&ring->lock);
    free(ring);
}

static const struct key *hand_out(const struct snapshot *snapshot)
{
    return snapshot != NULL ? key_retain(&snapshot->key) : NULL;
}

const struct key *keyring_find(struct keyring *ring, const char *name)
{
    const struct key *key;

    pthread_mutex_lock(&ring->lock);
    key = hand_out(index_find(&ring->index, name));
    pthread_mutex_unlock(&ring->lock);
    return key;
}

const struct key *keyring_next(struct keyring *ring, const char *after)
{
    const struct key *key;

    pthread_mutex_lock(&ring->lock);
    key = hand_out(index_next(&ring->index, after));
    pthread_mutex_unlock(&ring->lock);
    return key;
}

size_t keyring_count(struct keyring *ring)
{
    size_t count;

    pthread_mutex_lock(&ring->lock);
    count = ring->index.count;
    pthread_mutex_unlock(&ring->lock);
    return count;
}

uint64_t keyring_generation(struct keyring *ring)
{
    uint64_t changes;

    pthread_mutex_lock(&ring->lock);
    changes = ring->changes;
    pthread_mutex_unlock(&ring->lock);
    return changes + 1;
}

/* Ends a change: publishes the draft if it was stored (`st` is ST_OK), else drops it. */
static enum status conclude(struct keyring *ring, const struct key **out, struct snapshot *draft,
                            enum status st)
{
    if (st == ST_OK) {
        *out = hand_out(draft);
        publish(ring, draft->key.name, draft);
    } else {
        snapshot_release(draft);
    }
    return st;
}

static enum status no_such_key(const char *name, struct problem *problem)
{
    return FAIL(problem, ST_NOT_FOUND, "there is no key named \"%s\"",
                key_name_valid(name) ? name : "(an invalid name)");
}

static enum status append_version(const struct keyring *ring, struct snapshot *draft,
                                  const struct key_der *der, uint32_t activate_in,
                                  struct workspace *workspace, struct problem *problem)
{
    size_t count = draft->key.version_count;
    uint32_t number = count > 0 ? draft->versions[count - 1]->number + 1 : 1;
    struct held_version *held;
    enum status st =
        record_new_version(&held, ring->store, draft->key.name, number, der, workspace, problem);

    if (st != ST_OK)
        return st;
    held->version.created = time(NULL);
    held->version.active_from = held->version.created + activate_in;
    snapshot_append(draft, held);
    version_release(held);
    return ST_OK;
}

enum status keyring_add(struct keyring *ring, const struct key **out, const char *name,
                        const struct key_der *der, const struct key_policy *policy,
                        struct workspace *workspace, struct problem *problem)
{
    struct snapshot *draft;
    enum status st;

    if (!key_name_valid(name))
        return FAIL(problem, ST_BAD_REQUEST,
                    "a key's name has 1 to %d of A-Za-z0-9_.- and starts with a letter or digit",
                    KEY_NAME_MAX);
    if ((draft = snapshot_new(name, 1)) == NULL)
        return FAIL_NO_MEMORY(problem);
    draft->key.policy = *policy;

    if ((st = store_enter(ring->store, problem)) != ST_OK)
        return conclude(ring, out, draft, st);
    st = ST_CONFLICT;
    if (index_find(&ring->index, name) == NULL &&
        (st = append_version(ring, draft, der, 0, workspace, problem)) == ST_OK &&
        (st = key_check_policy(&draft->key, policy, problem)) == ST_OK &&
        (st = make_room(ring, problem)) == ST_OK)
        st = record_write(ring->store, draft, problem);
    if (st == ST_CONFLICT)
        st = FAIL(problem, ST_NAME_TAKEN, "a key named \"%s\" already exists", name);
    st = conclude(ring, out, draft, st);
    store_leave(ring->store);
    return st;
}

/* Call it inside store_enter. */
static enum status draft_of(struct snapshot **draft, const struct keyring *ring, const char *name,
                            struct problem *problem)
{
    const struct snapshot *current = index_find(&ring->index, name);

    if (current == NULL)
        return no_such_key(name, problem);
    return (*draft = snapshot_copy(&current->key)) != NULL ? ST_OK : FAIL_NO_MEMORY(problem);
}

static time_t later(time_t a, time_t b)
{
    return a > b ? a : b;
}

/* Seconds from making a scheduled version until every key set served without it has expired. */
static time_t lead_time(const struct key_policy *policy)
{
    return (time_t)policy_cache_lifetime(policy) + PUBLISH_MARGIN;
}

static enum status change_policy(struct snapshot *draft, const struct store *store,
                                 const void *members, struct problem *problem)
{
    struct key *key = &draft->key;
    struct key_policy policy = key->policy;
    enum status st;

    (void)store;
    if ((st = policy_apply(&policy, &key->type, members, problem)) != ST_OK ||
        (st = policy_check_change(&key->policy, &policy, problem)) != ST_OK ||
        (st = key_check_policy(key, &policy, problem)) != ST_OK)
        return st;
    if (lead_time(&policy) < lead_time(&key->policy))
        draft->cached_until = later(draft->cached_until, time(NULL) + lead_time(&key->policy));
    key->policy = policy;
    return ST_OK;
}

enum status keyring_change(struct keyring *ring, const struct key **out, const char *name,
                           key_edit *edit, const void *context, struct problem *problem)
{
    struct snapshot *draft = NULL;
    enum status st;

    if ((st = store_enter(ring->store, problem)) != ST_OK)
        return st;
    if ((st = draft_of(&draft, ring, name, problem)) == ST_OK &&
        (st = edit(draft, ring->store, context, problem)) == ST_OK)
        st = record_write(ring->store, draft, problem);
    st = conclude(ring, out, draft, st);
    store_leave(ring->store);
    return st;
}

enum status keyring_set_policy(struct keyring *ring, const struct key **out, const char *name,
                               const json_t *members, struct problem *problem)
{
    return keyring_change(ring, out, name, change_policy, members, problem);
}

enum status keyring_delete(struct keyring *ring, const char *name, struct problem *problem)
{
    const struct snapshot *current;
    enum status st;

    if ((st = store_enter(ring->store, problem)) != ST_OK)
        return st;
    if ((current = index_find(&ring->index, name)) == NULL)
        st = no_such_key(name, problem);
    else if (!current->key.policy.deletable)
        st = FAIL(problem, ST_POLICY, "the key \"%s\" is not deletable; set deletable first", name);
    else
        st = store_delete(ring->store, RECORD_KEY, name, current->revision, problem);
    if (st == ST_OK)
        publish(ring, name, NULL);
    store_leave(ring->store);
    return st;
}

/*
 * Stores a draft whose last version is a scheduled one. Key sets go on being served without that
 * version during the write, so after a slow write it is put off and written again.
 */
static enum status store_scheduled(struct keyring *ring, struct snapshot *draft,
                                   struct problem *problem)
{
    struct key_version *newest =
        &held_version_of(draft->versions[draft->key.version_count - 1])->version;
    time_t allowance = 0;

    for (int attempt = 0;; attempt++) {
        time_t stored_time = newest->active_from;
        time_t started = time(NULL);
        enum status st;
        time_t took;

        newest->active_from =
            later(started + allowance + lead_time(&draft->key.policy), draft->cached_until);
        if ((st = record_write(ring->store, draft, problem)) != ST_OK) {
            newest->active_from = stored_time;
            return attempt == 0 ? st : ST_OK; /* an earlier write stands, and must be published */
        }
        took = time(NULL) - started;
        if (took < allowance + PUBLISH_MARGIN || attempt == SLOW_WRITE_RETRIES)
            return ST_OK;
        allowance = 2 * took;
    }
}

struct rotation {
    const struct key *key; /* as it was before the new version was generated */
    bool scheduled;
    uint32_t activate_in; /* unless scheduled */
};

/* A manual rotation follows other changes, unless the name has gone to a different sort of key. */
static bool still_applies(const struct rotation *rotation, const struct snapshot *draft)
{
    if (rotation->scheduled)
        return draft->revision == snapshot_of(rotation->key)->revision;
    return key_can_sign(&draft->key) && draft->key.policy.allow_rotation &&
           strcmp(draft->key.type.name, rotation->key->type.name) == 0;
}

static enum status rotate(struct keyring *ring, const struct key **out,
                          const struct rotation *rotation, struct workspace *workspace,
                          struct problem *problem)
{
    const char *name = rotation->key->name;
    struct snapshot *draft = NULL;
    struct key_der der = { 0 };
    enum status st;

    if (!key_can_sign(rotation->key))
        return FAIL(problem, ST_POLICY, "the key \"%s\" is verify-only, so it cannot rotate", name);
    if (!rotation->key->policy.allow_rotation)
        return FAIL(problem, ST_POLICY, "the key \"%s\" does not rotate; set allow_rotation first",
                    name);
    if ((st = key_der_generate(&der, &rotation->key->type, workspace, problem)) != ST_OK ||
        (st = store_enter(ring->store, problem)) != ST_OK) {
        key_der_free(&der);
        return st;
    }
    st = draft_of(&draft, ring, name, problem);
    if (st == ST_OK ? !still_applies(rotation, draft) : st == ST_NOT_FOUND && rotation->scheduled)
        st = FAIL(problem, ST_CONFLICT, "the key \"%s\" changed while it was being rotated", name);
    if (st == ST_OK)
        st = append_version(ring, draft, &der, rotation->activate_in, workspace, problem);
    if (st == ST_OK)
        st = rotation->scheduled ? store_scheduled(ring, draft, problem)
                                 : record_write(ring->store, draft, problem);
    st = conclude(ring, out, draft, st);
    store_leave(ring->store);
    key_der_free(&der);
    return st;
}

enum status keyring_rotate(struct keyring *ring, const struct key **out, const char *name,
                           uint32_t activate_in, struct workspace *workspace,
                           struct problem *problem)
{
    struct rotation rotation = { .key = keyring_find(ring, name), .activate_in = activate_in };
    enum status st;

    if (rotation.key == NULL)
        return no_such_key(name, problem);
    st = rotate(ring, out, &rotation, workspace, problem);
    key_release(rotation.key);
    return st;
}

time_t key_rotation_due(const struct key *key)
{
    const struct key_version *newest = key->versions[key->version_count - 1];

    if (key->policy.rotate_every == 0 || key->policy.disabled)
        return 0;
    /* Early by the lead time, so that it is the signing version that changes on schedule. */
    return later(1, newest->active_from + key->policy.rotate_every - lead_time(&key->policy));
}

enum status keyring_rotate_scheduled(struct keyring *ring, const struct key **out,
                                     const struct key *key, struct workspace *workspace,
                                     struct problem *problem)
{
    return rotate(ring, out, &(struct rotation){ .key = key, .scheduled = true }, workspace,
                  problem);
}
