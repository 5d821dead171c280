#include "keys/ring/ring.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include "keys/ring/record.h"
#include "tests/unit/keys/sandbox.h"
#include "tests/unit/support/workspace.h"

static struct workspace *workspace;
static struct keyring *ring;
static struct key_der der;
static const struct key *key; /* what the last change returned */

static void hold(const struct key *next)
{
    key_release(key);
    key = next;
}

static void restart(void)
{
    keyring_close(ring);
    ring = NULL;
    ASSERT_OK(sandbox_open_store(NULL));
    ASSERT_OK(keyring_open(&ring, test_store, workspace, &last_problem));
    hold(keyring_find(ring, "k"));
}

static void generate(const char *type_name)
{
    struct key_type type;

    key_der_free(&der);
    ASSERT_OK(key_type_find(&type, type_name, &last_problem));
    ASSERT_OK(key_der_generate(&der, &type, workspace, &last_problem));
}

static void set_up(void)
{
    sandbox_enter();
    workspace = workspace_new(&backend_gmp, 1);
    generate("ed25519");
    restart();
}

static void tear_down(void)
{
    hold(NULL);
    keyring_close(ring);
    key_der_free(&der);
    workspace_free(workspace);
    sandbox_leave();
}

TestSuite(ring, .init = set_up, .fini = tear_down);

static enum status add(const char *name)
{
    struct key_policy policy = policy_default(&der.type, NULL);

    hold(NULL);
    return keyring_add(ring, &key, name, &der, &policy, workspace, &last_problem);
}

static enum status rotate(uint32_t activate_in)
{
    hold(NULL);
    return keyring_rotate(ring, &key, "k", activate_in, workspace, &last_problem);
}

static enum status patch(const char *name, const char *members)
{
    json_t *json = json_loads(members, 0, NULL);
    enum status st;

    hold(NULL);
    st = keyring_set_policy(ring, &key, name, json, &last_problem);
    json_decref(json);
    return st;
}

static void delete_key(const char *name)
{
    ASSERT_OK(patch(name, "{\"deletable\":true}"));
    ASSERT_OK(keyring_delete(ring, name, &last_problem));
}

static const struct key_version *rotate_on_schedule(void)
{
    const struct key *next;

    ASSERT_OK(keyring_rotate_scheduled(ring, &next, key, workspace, &last_problem));
    hold(next);
    return key->versions[key->version_count - 1];
}

Test(ring, names_are_checked_and_unique)
{
    static const char *const invalid[] = { "", ".a", "-a", "_a", "a b", "a/b", "a\n", "\xc3\xa9" };
    char longest[KEY_NAME_MAX + 2] = { 0 };

    for (size_t i = 0; i < COUNT_OF(invalid); i++)
        ASSERT_FAILS(add(invalid[i]), ST_BAD_REQUEST, "name");
    memset(longest, '9', KEY_NAME_MAX);
    ASSERT_OK(add(longest));
    ASSERT_FAILS(add(longest), ST_NAME_TAKEN, "already exists");
    longest[KEY_NAME_MAX] = '9';
    ASSERT_FAILS(add(longest), ST_BAD_REQUEST, "name");
    ASSERT_OK(add("A_.-z"));
    ASSERT_FAILS(rotate(0), ST_NOT_FOUND, "\"k\"");
    ASSERT_FAILS(patch("k", "{}"), ST_NOT_FOUND, "\"k\"");
    restart();
    cr_expect_eq(keyring_count(ring), 2);
}

Test(ring, versions_and_policy_survive_a_restart)
{
    const struct key *before;

    generate("rsa-2048");
    ASSERT_OK(add("k"));
    ASSERT_OK(rotate(1000));
    ASSERT_OK(patch("k", "{\"paddings\":[\"pss\"],\"publish\":true,\"rotate_every\":86400}"));
    before = key_retain(key);
    restart();
    cr_assert_eq(key->version_count, 2);
    cr_expect_str_eq(key->type.name, "rsa-2048");
    cr_expect(key->policy.publish && key->policy.padding_count == 1 &&
              key->policy.rotate_every == 86400);
    for (size_t i = 0; i < 2; i++) {
        cr_expect_str_eq(key->versions[i]->material->kid, before->versions[i]->material->kid);
        cr_expect_eq(key->versions[i]->created, before->versions[i]->created);
        cr_expect_eq(key->versions[i]->active_from, before->versions[i]->active_from);
        cr_expect_not_null(key->versions[i]->material->private_key);
    }
    cr_expect_str_neq(key->versions[0]->material->kid, key->versions[1]->material->kid);
    key_release(before);
    ASSERT_OK(patch("k", "{}"));
}

Test(ring, a_held_key_never_changes_and_shares_its_versions)
{
    const struct key *held;

    ASSERT_OK(add("k"));
    held = key_retain(key);
    ASSERT_OK(rotate(0));
    ASSERT_FAILS(keyring_delete(ring, "k", &last_problem), ST_POLICY, "deletable");
    delete_key("k");
    cr_expect_eq(key->versions[0], held->versions[0]);
    restart();
    cr_expect_null(key);
    cr_expect(held->version_count == 1 && !held->policy.deletable && key_can_sign(held));
    key_release(held);
}

Test(ring, the_highest_version_whose_time_has_come_signs)
{
    time_t third;

    ASSERT_OK(add("k"));
    ASSERT_OK(rotate(5000));
    ASSERT_FAILS(patch("k", "{\"min_verify_version\":2}"), ST_BAD_REQUEST, "which is 1");
    ASSERT_OK(rotate(100));
    third = key->versions[2]->active_from;
    cr_expect_eq(key_signing_version(key, 0)->number, 1);
    cr_expect_eq(key_signing_version(key, third - 1)->number, 1);
    cr_expect_eq(key_signing_version(key, third)->number, 3);
    cr_expect_eq(key_signing_version(key, third + 9000)->number, 3);
    cr_expect(key_find_version(key, 0) == NULL && key_find_version(key, 4) == NULL);
    cr_expect_eq(key_find_version(key, 2)->number, 2);

    ASSERT_OK(rotate(0));
    ASSERT_OK(patch("k", "{\"min_verify_version\":4}"));
    cr_expect_eq(key_signing_version(key, 0)->number, 4, "even if the clock is set back");
}

Test(ring, a_verify_only_key_cannot_rotate)
{
    secret_free(der.private_key);
    der.private_key = NULL;
    ASSERT_OK(add("k"));
    restart();
    cr_expect_not(key_can_sign(key));
    ASSERT_FAILS(rotate(0), ST_POLICY, "verify-only");
    ASSERT_FAILS(patch("k", "{\"rotate_every\":3600}"), ST_BAD_REQUEST, "verify-only");
}

Test(ring, a_scheduled_version_waits_for_cached_key_sets)
{
    const struct key_version *version;
    time_t lead;

    ASSERT_OK(add("k"));
    cr_expect_eq(key_rotation_due(key), 0);
    ASSERT_OK(patch("k", "{\"rotate_every\":86400}"));
    lead = key->versions[0]->active_from + 86400 - key_rotation_due(key);
    version = rotate_on_schedule();
    cr_expect_gt(version->active_from, time(NULL) + KEY_SET_LIFETIME);
    cr_expect_leq(version->active_from, time(NULL) + lead + 10, "on time if made when due");
    cr_expect_eq(key_rotation_due(key), version->active_from + 86400 - lead);
    ASSERT_OK(patch("k", "{\"disabled\":true}"));
    cr_expect_eq(key_rotation_due(key), 0);
}

Test(ring, a_shortened_lifetime_is_remembered)
{
    time_t shortened;

    ASSERT_OK(add("k"));
    shortened = time(NULL);
    ASSERT_OK(patch("k", "{\"rotate_every\":120}"));
    ASSERT_OK(patch("k", "{\"rotate_every\":60}"));
    cr_assert_lt(policy_cache_lifetime(&key->policy), 60);
    restart();
    cr_expect_gt(rotate_on_schedule()->active_from, shortened + KEY_SET_LIFETIME);
}

Test(ring, a_scheduled_rotation_has_one_winner)
{
    const struct key *stale;
    const struct key *none = NULL;

    ASSERT_OK(add("k"));
    stale = key_retain(key);
    rotate_on_schedule();
    ASSERT_FAILS(keyring_rotate_scheduled(ring, &none, stale, workspace, &last_problem),
                 ST_CONFLICT, "changed");
    delete_key("k");
    ASSERT_FAILS(keyring_rotate_scheduled(ring, &none, stale, workspace, &last_problem),
                 ST_CONFLICT, "changed");
    cr_expect_null(none);
    key_release(stale);
}

Test(ring, a_second_writer_cannot_overwrite_the_first)
{
    struct keyring *first = ring;
    struct keyring *second;

    ASSERT_OK(add("k"));
    ASSERT_OK(keyring_open(&second, test_store, workspace, &last_problem));
    ASSERT_OK(rotate(0));
    ASSERT_OK(add("new"));
    ring = second;
    ASSERT_FAILS(rotate(0), ST_CONFLICT, "another writer");
    ASSERT_FAILS(add("new"), ST_NAME_TAKEN, "new");
    hold(keyring_find(ring, "k"));
    cr_expect(key->version_count == 1 && keyring_count(ring) == 1);
    keyring_close(first);
}

static enum status keep_body(void *context, const struct record *record, struct problem *problem)
{
    (void)problem;
    buffer_append(context, record->body.data, record->body.len);
    return ST_OK;
}

Test(ring, a_sealed_version_is_bound_to_its_name)
{
    struct buffer body = { 0 };
    struct keyring *refused = NULL;

    ASSERT_OK(add("k"));
    ASSERT_OK(store_each(test_store, RECORD_KEY, keep_body, &body, &last_problem));
    ASSERT_OK(store_put(test_store, RECORD_KEY, "twin", buffer_bytes(&body), &(uint64_t){ 0 },
                        &last_problem));
    ASSERT_FAILS(keyring_open(&refused, test_store, workspace, &last_problem), ST_STORE_DAMAGED,
                 "key twin version 1 type ed25519");
    buffer_free(&body);
}

static enum status move_key(void *to, const struct record *record, struct problem *problem)
{
    struct buffer body = { 0 };
    enum status st = record_reseal(&body, record, test_store, to, problem);

    if (st == ST_OK)
        st =
            store_put(to, RECORD_KEY, record->name, buffer_bytes(&body), &(uint64_t){ 0 }, problem);
    buffer_free(&body);
    return st;
}

Test(ring, resealed_keys_load_under_another_master_key)
{
    struct store *other;
    struct keyring *moved;
    const struct key *copy;

    secret_free(der.private_key);
    der.private_key = NULL;
    ASSERT_OK(add("public"));
    generate("ed25519");
    ASSERT_OK(add("k"));
    ASSERT_OK(rotate(0));
    ASSERT_OK(store_open(&other, &(struct store_options){ .folder = "other" }, &last_problem));
    ASSERT_OK(store_each(test_store, RECORD_KEY, move_key, other, &last_problem));
    ASSERT_OK(keyring_open(&moved, other, workspace, &last_problem));
    copy = keyring_find(moved, "k");
    cr_assert(keyring_count(moved) == 2 && copy->version_count == 2 && key_can_sign(copy));
    cr_expect_str_eq(copy->versions[1]->material->kid, key->versions[1]->material->kid);
    key_release(copy);
    keyring_close(moved);
    store_close(other);
}

Test(ring, exhausted_locked_memory_refuses_one_key)
{
    static void *ballast[2048];
    size_t count = 0;

    ASSERT_OK(add("k"));
    limit_locked_memory(locked_bytes());
    while (count < COUNT_OF(ballast) && (ballast[count] = locked_alloc(1, &last_problem)) != NULL)
        count++;
    ASSERT_FAILS(add("more"), ST_NO_LOCKED_MEMORY, "ulimit");
    ASSERT_FAILS(rotate(0), ST_NO_LOCKED_MEMORY, "ulimit");
    ASSERT_OK(patch("k", "{\"publish\":true}"));
    while (count > 0)
        locked_free(ballast[--count]);
    restart();
    cr_expect(keyring_count(ring) == 1 && key->version_count == 1 && key->policy.publish);
}

static void expect_names(const bool *present, size_t count)
{
    char after[KEY_NAME_MAX + 1] = "";

    for (size_t i = 0; i < count; i++) {
        char name[24];

        (void)snprintf(name, sizeof name, "%03zu", i);
        hold(keyring_find(ring, name));
        cr_assert_eq(key != NULL, present[i], "%s", name);
        if (present[i]) {
            hold(keyring_next(ring, after));
            cr_assert_str_eq(key->name, name);
        }
        memcpy(after, name, sizeof name);
    }
    cr_expect_null(keyring_next(ring, after));
}

Test(ring, random_changes_match_a_model)
{
    bool present[150] = { 0 };

    for (size_t step = 0; step < 400; step++) {
        size_t i = random_below(&workspace->rng, COUNT_OF(present));
        char name[24];

        (void)snprintf(name, sizeof name, "%03zu", i);
        if (present[i])
            delete_key(name);
        else
            ASSERT_OK(add(name));
        present[i] = !present[i];
    }
    expect_names(present, COUNT_OF(present));
    restart();
    expect_names(present, COUNT_OF(present));
}

static atomic_bool stop_reading;
static atomic_bool saw_a_torn_key;

static void *keep_reading(void *unused)
{
    while (!stop_reading) {
        const struct key *seen = keyring_find(ring, "k");

        if (seen != NULL &&
            strlen(key_signing_version(seen, time(NULL))->material->kid) != KID_SIZE - 1)
            saw_a_torn_key = true;
        key_release(seen);
        key_release(keyring_next(ring, ""));
    }
    return unused;
}

Test(ring, readers_are_safe_during_changes)
{
    pthread_t reader;

    cr_assert_eq(pthread_create(&reader, NULL, keep_reading, NULL), 0);
    for (int round = 0; round < 40; round++) {
        char name[16];

        (void)snprintf(name, sizeof name, "%d", round);
        ASSERT_OK(add(name));
        ASSERT_OK(add("k"));
        ASSERT_OK(rotate(0));
        delete_key("k");
    }
    stop_reading = true;
    cr_assert_eq(pthread_join(reader, NULL), 0);
    cr_expect_not(saw_a_torn_key);
}

static size_t add_until_refused(const char *type_name)
{
    char name[KEY_NAME_MAX + 1];
    size_t added = 0;
    enum status st;

    generate(type_name);
    do
        (void)snprintf(name, sizeof name, "%s-%zu", type_name, added);
    while ((st = add(name)) == ST_OK && ++added);
    ASSERT_FAILS(st, ST_NO_LOCKED_MEMORY, "ulimit -l");
    return added;
}

/* A start loads keys in the order of their names, which packs them differently. */
Test(ring, a_ring_that_filled_locked_memory_loads_under_the_same_limit)
{
    size_t added;

    limit_locked_memory(locked_bytes() + (size_t)128 * 1024);
    added = add_until_refused("rsa-2048");
    cr_assert_gt(added, 50);
    added += add_until_refused("ed25519");
    restart();
    cr_expect_eq(keyring_count(ring), added);
    delete_key("rsa-2048-0");
    ASSERT_OK(add("k"));
}
