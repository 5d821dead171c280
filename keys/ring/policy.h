/* What a key may be used for. The JSON members are the same in the API and in the store. */
#pragma once

#include <jansson.h>

#include "keys/types/type.h"

#define POLICY_HASHES_MAX 9

/* Seconds for which a client may cache a key set, unless the key rotates too often for that. */
#define KEY_SET_LIFETIME 300

struct key_policy {
    enum padding paddings[PADDING_COUNT]; /* RSA; the first is the default */
    size_t padding_count;
    const struct hash *hashes[POLICY_HASHES_MAX]; /* the first is the default; none: any */
    size_t hash_count;
    int min_salt_length; /* for the paddings that have a salt */
    bool allow_sha1;
    bool allow_hash_none;
    uint32_t min_verify_version;
    uint32_t min_sign_version; /* 0: none beyond min_verify_version */
    uint32_t rotate_every;     /* seconds; 0: never */
    bool allow_rotation;
    bool publish;
    bool disabled;
    bool deletable;
};

/* What a key file says about the use of its key: RSASSA-PSS keys, RFC 4055 section 3.3. */
struct key_restrictions {
    bool pss_only;
    const struct hash *hash; /* or NULL */
    int min_salt_length;
};

/* The policy of a new key. `restrictions` may be NULL. */
struct key_policy policy_default(const struct key_type *type,
                                 const struct key_restrictions *restrictions);

/*
 * Sets the members that the object has. One that is unknown (ST_UNKNOWN_MEMBER), ill-typed or not
 * for this type of key is named in the problem, and the policy is left as it was.
 */
MUST_CHECK enum status policy_apply(struct key_policy *policy, const struct key_type *type,
                                    const json_t *members, struct problem *problem);

/* Only the check for ST_UNKNOWN_MEMBER, which needs no key type. */
MUST_CHECK enum status policy_names_known(json_t *members, struct problem *problem);

/* Refuses a change to or from a message-recovery padding: the key may have signed already. */
MUST_CHECK enum status policy_check_change(const struct key_policy *before,
                                           const struct key_policy *after, struct problem *problem);

/* Adds a member that came as text, from a query string, to an object for policy_apply. */
MUST_CHECK enum status policy_member_from_text(json_t *members, const char *name, const char *text,
                                               struct problem *problem);

/* A new object with the members that concern this type of key, or NULL. */
json_t *policy_to_json(const struct key_policy *policy, const struct key_type *type);

/* key_material_settle under a policy: its defaults first, and ST_POLICY for what it forbids. */
MUST_CHECK enum status policy_settle(const struct key_policy *policy,
                                     const struct key_material *key, enum purpose purpose,
                                     struct sig_choices *choices, struct problem *problem);

/* KEY_SET_LIFETIME, or less: a scheduled rotation publishes its version for longer than this. */
uint32_t policy_cache_lifetime(const struct key_policy *policy);
