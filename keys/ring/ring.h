/*
 * Every key, in memory and by name. Any thread may call any function. Reading never waits for the
 * store. A change is on disk before anyone sees it; it may block, so it belongs on a slow lane.
 * Each key that is handed out needs a key_release.
 */
#pragma once

#include "keys/ring/key.h"
#include "keys/store/store.h"

struct keyring;

MUST_CHECK enum status keyring_open(struct keyring **out, struct store *store,
                                    struct workspace *workspace, struct problem *problem);
void keyring_close(struct keyring *ring); /* takes NULL */

const struct key *keyring_find(struct keyring *ring, const char *name); /* or NULL */

/* The key whose name follows `after` in byte order, or NULL. "" comes before every name. */
const struct key *keyring_next(struct keyring *ring, const char *after);

size_t keyring_count(struct keyring *ring);

/* Grows with every change, from 1, for those who keep something derived from the keys. */
uint64_t keyring_generation(struct keyring *ring);

MUST_CHECK enum status keyring_add(struct keyring *ring, const struct key **out, const char *name,
                                   const struct key_der *der, const struct key_policy *policy,
                                   struct workspace *workspace, struct problem *problem);

/* Generates a version, holding no lock meanwhile, that signs `activate_in` seconds from now. */
MUST_CHECK enum status keyring_rotate(struct keyring *ring, const struct key **out,
                                      const char *name, uint32_t activate_in,
                                      struct workspace *workspace, struct problem *problem);

/* policy_apply on the key's policy, as one step. */
MUST_CHECK enum status keyring_set_policy(struct keyring *ring, const struct key **out,
                                          const char *name, const json_t *members,
                                          struct problem *problem);

/* ST_POLICY unless the key is deletable. */
MUST_CHECK enum status keyring_delete(struct keyring *ring, const char *name,
                                      struct problem *problem);

/* When the key's schedule wants its next version made; 0 if it has no schedule. */
time_t key_rotation_due(const struct key *key);

/*
 * Makes that version, published for longer than any key set may be cached before it signs.
 * ST_CONFLICT if `key` is no longer the ring's: someone else has rotated or changed it.
 */
MUST_CHECK enum status keyring_rotate_scheduled(struct keyring *ring, const struct key **out,
                                                const struct key *key, struct workspace *workspace,
                                                struct problem *problem);
