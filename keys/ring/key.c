#include "keys/ring/key.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "keys/ring/snapshot.h"

#define ALPHANUMERIC "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

bool key_name_valid(const char *name)
{
    size_t len = strspn(name, ALPHANUMERIC "_.-");

    return len >= 1 && len <= KEY_NAME_MAX && name[len] == '\0' &&
           strchr(ALPHANUMERIC, name[0]) != NULL;
}

bool key_can_sign(const struct key *key)
{
    return key_newest_version(key)->material->private_key != NULL;
}

static enum status check_floors(const struct key *key, const struct key_policy *policy,
                                struct problem *problem)
{
    uint32_t signing = key_signing_version(key, time(NULL))->number;
    uint32_t sign_floor = policy->min_sign_version;

    if (policy->min_verify_version > signing || sign_floor > signing)
        return FAIL(problem, ST_BAD_REQUEST,
                    "%s may not exceed the signing version, which is %" PRIu32,
                    sign_floor > signing ? "min_sign_version" : "min_verify_version", signing);
    if (sign_floor != 0 && sign_floor < policy->min_verify_version)
        return FAIL(problem, ST_BAD_REQUEST,
                    "min_sign_version must be 0 or at least min_verify_version, which is %" PRIu32,
                    policy->min_verify_version);
    if (policy->min_verify_version < key->trimmed_below || sign_floor < key->trimmed_below)
        return FAIL(problem, ST_BAD_REQUEST,
                    "min_verify_version and min_sign_version must be at least %" PRIu32
                    ": the key is trimmed to that version",
                    key->trimmed_below);
    return ST_OK;
}

enum status key_check_policy(const struct key *key, const struct key_policy *policy,
                             struct problem *problem)
{
    if (policy->rotate_every != 0 && !key_can_sign(key))
        return FAIL(problem, ST_BAD_REQUEST, "rotate_every must be 0 for a verify-only key");
    if (policy->rotate_every != 0 && !policy->allow_rotation)
        return FAIL(problem, ST_BAD_REQUEST, "rotate_every must be 0 unless allow_rotation is set");
    return check_floors(key, policy, problem);
}

const struct key_version *key_signing_version(const struct key *key, time_t now)
{
    size_t i = key->version_count - 1;

    /* A clock that is set back must not bring back a version that is retired. */
    while (i > 0 && key->versions[i]->active_from > now &&
           key->versions[i]->number > key->policy.min_verify_version &&
           key->versions[i]->number > key->policy.min_sign_version)
        i--;
    return key->versions[i];
}

/* Version numbers have no gaps. */
const struct key_version *key_find_version(const struct key *key, uint32_t number)
{
    uint32_t first = key->versions[0]->number;

    return number >= first && number - first < key->version_count ? key->versions[number - first]
                                                                  : NULL;
}

struct held_version *version_new(void)
{
    struct held_version *version = calloc(1, sizeof *version);

    if (version != NULL)
        atomic_init(&version->references, 1);
    return version;
}

void version_release(struct held_version *version)
{
    if (version == NULL || atomic_fetch_sub(&version->references, 1) > 1)
        return;
    key_material_free(version->material);
    buffer_free(&version->sealed);
    free(version);
}

struct snapshot *snapshot_new(const char *name, size_t room)
{
    struct snapshot *snapshot = calloc(1, sizeof *snapshot + room * sizeof(struct key_version *));

    if (snapshot == NULL)
        return NULL;
    (void)snprintf(snapshot->key.name, sizeof snapshot->key.name, "%s", name);
    snapshot->key.versions = snapshot->versions;
    atomic_init(&snapshot->references, 1);
    return snapshot;
}

struct snapshot *snapshot_copy(const struct key *key)
{
    struct snapshot *copy = snapshot_new(key->name, key->version_count + 1);

    if (copy == NULL)
        return NULL;
    copy->key.policy = key->policy;
    copy->key.trimmed_below = key->trimmed_below;
    copy->revision = snapshot_of(key)->revision;
    copy->cached_until = snapshot_of(key)->cached_until;
    for (size_t i = 0; i < key->version_count; i++)
        snapshot_append(copy, held_version_of(key->versions[i]));
    return copy;
}

void snapshot_append(struct snapshot *snapshot, struct held_version *version)
{
    if (snapshot->key.version_count == 0)
        snapshot->key.type = version->material->type;
    atomic_fetch_add(&version->references, 1);
    snapshot->versions[snapshot->key.version_count++] = &version->version;
}

void snapshot_release(struct snapshot *snapshot)
{
    if (snapshot == NULL || atomic_fetch_sub(&snapshot->references, 1) > 1)
        return;
    for (size_t i = 0; i < snapshot->key.version_count; i++)
        version_release(held_version_of(snapshot->versions[i]));
    free(snapshot);
}

const struct key *key_retain(const struct key *key)
{
    atomic_fetch_add(&snapshot_of(key)->references, 1);
    return key;
}

void key_release(const struct key *key)
{
    snapshot_release(snapshot_of(key));
}
