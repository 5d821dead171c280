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
    const struct key_material *material;
};

struct key {
    char name[KEY_NAME_MAX + 1];
    struct key_type type;
    struct key_policy policy;
    size_t version_count;                      /* at least 1 */
    const struct key_version *const *versions; /* oldest first */
};

/* 1 to KEY_NAME_MAX of A-Za-z0-9_.- with a letter or digit first. */
bool key_name_valid(const char *name);

const struct key *key_retain(const struct key *key);
void key_release(const struct key *key); /* takes NULL */

/* False for a key that was imported without its private half. */
bool key_can_sign(const struct key *key);

/* The highest version whose time has come. */
const struct key_version *key_signing_version(const struct key *key, time_t now);
const struct key_version *key_find_version(const struct key *key, uint32_t number); /* or NULL */
