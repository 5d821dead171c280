/* What the ring keeps behind each struct key and struct key_version. */
#pragma once

#include <stdatomic.h>

#include "keys/ring/key.h"

/* Shared by every snapshot that has the version. */
struct held_version {
    struct key_version version;
    atomic_size_t references;
    struct key_material *material;
    struct buffer sealed; /* the private key as it is stored; empty if verify-only */
};

/* Its maker may change it until the ring publishes it. */
struct snapshot {
    struct key key;
    atomic_size_t references;
    uint64_t revision;   /* of its record; 0 until it is stored */
    time_t cached_until; /* when key sets served under an earlier, longer lifetime have expired */
    struct snapshot *next_in_bucket; /* the index's, under the ring's lock */
    const struct key_version *versions[];
};

static inline struct snapshot *snapshot_of(const struct key *key)
{
    return (struct snapshot *)key;
}

static inline struct held_version *held_version_of(const struct key_version *version)
{
    return (struct held_version *)version;
}

/* With one reference and nothing in it, or NULL. */
struct held_version *version_new(void);
void version_release(struct held_version *version); /* takes NULL */

/* With one reference, a valid name, and room for `room` versions; or NULL. */
struct snapshot *snapshot_new(const char *name, size_t room);

/* The same, sharing the key's versions and with room for one more. */
struct snapshot *snapshot_copy(const struct key *key);

/* Takes a reference of its own. The first version sets the key's type. */
void snapshot_append(struct snapshot *snapshot, struct held_version *version);

void snapshot_release(struct snapshot *snapshot); /* takes NULL */
