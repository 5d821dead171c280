#include "keys/ring/versions.h"

#include <inttypes.h>

#include "keys/ring/change.h"
#include "keys/ring/record.h"

static enum status trim(struct snapshot *draft, const struct store *store, const void *context,
                        struct problem *problem)
{
    struct key *key = &draft->key;
    uint32_t keep_from = *(const uint32_t *)context;
    uint32_t least = key->versions[0]->number;
    size_t kept = 0;

    (void)store;
    if (key->policy.min_sign_version == 0)
        return FAIL(problem, ST_BAD_REQUEST, "set min_sign_version before trimming the key");

    /* min_sign_version is at least min_verify_version, and at most a version that exists. */
    if (keep_from < least || keep_from > key->policy.min_verify_version)
        return FAIL(problem, ST_BAD_REQUEST,
                    "the oldest version to keep must be from %" PRIu32
                    " to min_verify_version, which is %" PRIu32,
                    least, key->policy.min_verify_version);
    for (size_t i = 0; i < key->version_count; i++) {
        if (draft->versions[i]->number >= keep_from)
            draft->versions[kept++] = draft->versions[i];
        else
            version_release(held_version_of(draft->versions[i]));
    }
    key->version_count = kept;
    key->trimmed_below = keep_from;
    return ST_OK;
}

enum status keyring_trim(struct keyring *ring, const struct key **out, const char *name,
                         uint32_t keep_from, struct problem *problem)
{
    return keyring_change(ring, out, name, trim, &keep_from, problem);
}

struct arrival {
    uint32_t number; /* 0: the next */
    const struct key_der *der;
    const struct key_restrictions *restrictions;
    struct workspace *workspace;
};

static enum status add_next(struct snapshot *draft, const struct store *store,
                            const struct arrival *arrival, struct problem *problem)
{
    struct key *key = &draft->key;
    struct held_version *held;
    enum status st =
        record_new_version(&held, store, key->name, key_newest_version(key)->number + 1,
                           arrival->der, arrival->workspace, problem);

    if (st != ST_OK)
        return st;
    held->version.created = held->version.active_from = time(NULL);
    snapshot_append(draft, held);
    version_release(held);
    return key_check_policy(key, &key->policy, problem);
}

static enum status add_private_half(struct snapshot *draft, const struct store *store,
                                    const struct arrival *arrival, struct problem *problem)
{
    const struct key_version *old = key_find_version(&draft->key, arrival->number);
    struct held_version *held;
    enum status st;

    if (old == NULL || old->material->private_key != NULL)
        return FAIL(problem, ST_BAD_REQUEST,
                    "the key has no version %" PRIu32 " that lacks its private key",
                    arrival->number);
    if (arrival->der->private_key == NULL ||
        !bytes_equal(old->material->spki, buffer_bytes(&arrival->der->public_key)))
        return FAIL(problem, ST_BAD_KEY, "that is not the private key of version %" PRIu32,
                    old->number);
    st = record_new_version(&held, store, draft->key.name, old->number, arrival->der,
                            arrival->workspace, problem);
    if (st != ST_OK)
        return st;
    held->version.created = old->created;
    held->version.active_from = old->active_from;
    draft->versions[old->number - draft->versions[0]->number] = &held->version;
    version_release(held_version_of(old));
    return ST_OK;
}

static bool keeps_within(const struct key_policy *policy, const struct key_restrictions *limits)
{
    return (!limits->pss_only ||
            (policy->padding_count == 1 && policy->paddings[0] == PADDING_PSS)) &&
           (limits->hash == NULL ||
            (policy->hash_count == 1 && policy->hashes[0] == limits->hash)) &&
           policy->min_salt_length >= limits->min_salt_length;
}

static enum status import_version(struct snapshot *draft, const struct store *store,
                                  const void *context, struct problem *problem)
{
    const struct arrival *arrival = context;
    const struct key *key = &draft->key;

    if (!key_newest_version(key)->imported)
        return FAIL(problem, ST_POLICY,
                    "the key \"%s\" was generated or rotated here, so it takes no imported version",
                    key->name);
    if (strcmp(arrival->der->type.name, key->type.name) != 0)
        return FAIL(problem, ST_BAD_KEY, "the key \"%s\" is %s, but the new version is %s",
                    key->name, key->type.name, arrival->der->type.name);
    if (!keeps_within(&key->policy, arrival->restrictions))
        return FAIL(
            problem, ST_POLICY,
            "the new version is an RSA-PSS key, and the key \"%s\" allows more than it does; "
            "first narrow paddings, hashes and min_salt_length to its restrictions",
            key->name);
    return (arrival->number == 0 ? add_next : add_private_half)(draft, store, arrival, problem);
}

enum status keyring_import_version(struct keyring *ring, const struct key **out, const char *name,
                                   uint32_t number, const struct key_der *der,
                                   const struct key_restrictions *restrictions,
                                   struct workspace *workspace, struct problem *problem)
{
    return keyring_change(ring, out, name, import_version,
                          &(struct arrival){ number, der, restrictions, workspace }, problem);
}
