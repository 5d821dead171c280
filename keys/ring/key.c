#include "keys/ring/key.h"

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
    return key->versions[0]->material->private_key != NULL;
}

const struct key_version *key_signing_version(const struct key *key, time_t now)
{
    size_t i = key->version_count - 1;

    /* A clock that is set back must not bring back a version that no longer verifies. */
    while (i > 0 && key->versions[i]->active_from > now &&
           key->versions[i]->number > key->policy.min_verify_version)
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
