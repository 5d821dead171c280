/*
 * A named key as it stood at one moment. It never changes: a change to the ring makes a new one,
 * and whoever holds the old one goes on using it until key_release.
 */
#pragma once

#include <time.h>

#include "keys/ring/policy.h"
#include "keys/types/material.h"

#define KEY_NAME_MAX 128

struct key_version {
    uint32_t number;
    time_t created;
    time_t active_from; /* published from `created`, the signing version from here on */
    bool imported;
    const struct key_material *material;
};

struct key {
    char name[KEY_NAME_MAX + 1];
    struct key_type type;
    struct key_policy policy;
    uint32_t trimmed_below; /* versions under it are destroyed; 0 if it was never trimmed */
    size_t version_count;   /* at least 1 */
    const struct key_version *const *versions; /* oldest first */
};

/* 1 to KEY_NAME_MAX of A-Za-z0-9_.- with a letter or digit first. */
bool key_name_valid(const char *name);

const struct key *key_retain(const struct key *key);
void key_release(const struct key *key); /* takes NULL */

/* False for a key whose newest version was imported without its private half. */
bool key_can_sign(const struct key *key);

/* The rules that depend on the key as well as on a policy for it. */
MUST_CHECK enum status key_check_policy(const struct key *key, const struct key_policy *policy,
                                        struct problem *problem);

static inline const struct key_version *key_newest_version(const struct key *key)
{
    return key->versions[key->version_count - 1];
}

/* The highest version whose time has come. */
const struct key_version *key_signing_version(const struct key *key, time_t now);
const struct key_version *key_find_version(const struct key *key, uint32_t number); /* or NULL */
