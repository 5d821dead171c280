#include "keys/ring/policy.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/rsa/rsa.h"
#include "keys/types/material.h"

enum member_kind {
    MEMBER_FLAG,
    MEMBER_NUMBER,
    MEMBER_PADDINGS,
    MEMBER_HASHES
};

struct member {
    const char *name;
    enum member_kind kind;
    unsigned needs; /* the OPTION_BITs that a family must have for it to apply */
    size_t offset;  /* of a flag's bool, or of a number's 32 bits */
    uint32_t least, most;
};

#define FIELD(field) .name = #field, .offset = offsetof(struct key_policy, field)

static const struct member policy_members[] = {
    { FIELD(paddings), .kind = MEMBER_PADDINGS, .needs = OPTION_BIT(OPTION_PADDING) },
    { FIELD(hashes), .kind = MEMBER_HASHES, .needs = OPTION_BIT(OPTION_HASH) },
    { FIELD(min_salt_length), .kind = MEMBER_NUMBER, .needs = OPTION_BIT(OPTION_SALT_LENGTH),
      .most = RSA_BYTES_MAX },
    { FIELD(allow_sha1), .kind = MEMBER_FLAG, .needs = OPTION_BIT(OPTION_HASH) },
    { FIELD(allow_hash_none), .kind = MEMBER_FLAG, .needs = OPTION_BIT(OPTION_HASH) },
    { FIELD(min_verify_version), .kind = MEMBER_NUMBER, .least = 1, .most = UINT32_MAX },
    { FIELD(min_sign_version), .kind = MEMBER_NUMBER, .most = UINT32_MAX },
    { FIELD(rotate_every), .kind = MEMBER_NUMBER, .most = UINT32_MAX },
    { FIELD(allow_rotation), .kind = MEMBER_FLAG },
    { FIELD(publish), .kind = MEMBER_FLAG },
    { FIELD(disabled), .kind = MEMBER_FLAG },
    { FIELD(deletable), .kind = MEMBER_FLAG },
};

static bool concerns(const struct member *member, const struct key_type *type)
{
    return (type->family->options & member->needs) == member->needs;
}

static const struct member *find_member(const char *name, struct problem *problem)
{
    for (size_t i = 0; i < COUNT_OF(policy_members); i++)
        if (strcmp(policy_members[i].name, name) == 0)
            return &policy_members[i];
    problem_describe(problem, "unknown member \"%.64s\"; the policy members are %s", name,
                     policy_members[0].name);
    for (size_t i = 1; i < COUNT_OF(policy_members); i++)
        problem_describe(problem, "%s, %s", problem->detail, policy_members[i].name);
    problem->status = ST_UNKNOWN_MEMBER;
    return NULL;
}

struct key_policy policy_default(const struct key_type *type,
                                 const struct key_restrictions *restrictions)
{
    struct key_policy policy = { .min_verify_version = 1, .allow_rotation = true };

    if (type->family->options & OPTION_BIT(OPTION_PADDING)) {
        if (restrictions == NULL || !restrictions->pss_only)
            policy.paddings[policy.padding_count++] = PADDING_PKCS1;
        policy.paddings[policy.padding_count++] = PADDING_PSS;
    }
    if (restrictions != NULL) {
        if (restrictions->hash != NULL)
            policy.hashes[policy.hash_count++] = restrictions->hash;
        policy.min_salt_length = restrictions->min_salt_length;
    }
    return policy;
}

static bool lists_padding(const struct key_policy *policy, enum padding padding)
{
    for (size_t i = 0; i < policy->padding_count; i++)
        if (policy->paddings[i] == padding)
            return true;
    return false;
}

static bool lists_hash(const struct key_policy *policy, const struct hash *hash)
{
    for (size_t i = 0; i < policy->hash_count; i++)
        if (policy->hashes[i] == hash)
            return true;
    return false;
}

static enum status add_padding(struct key_policy *policy, const char *name, struct problem *problem)
{
    for (enum padding padding = 0; padding < PADDING_COUNT; padding++) {
        if (strcmp(padding_names[padding], name) != 0)
            continue;
        if (lists_padding(policy, padding))
            return FAIL(problem, ST_BAD_REQUEST, "paddings lists %s twice", name);
        policy->paddings[policy->padding_count++] = padding;
        if (policy->padding_count > 1 &&
            (padding_recovers(padding) || padding_recovers(policy->paddings[0])))
            return FAIL(problem, ST_BAD_REQUEST,
                        "paddings lists %s and %s, but a message-recovery padding must be a key's "
                        "only one",
                        padding_names[policy->paddings[0]], name);
        return ST_OK;
    }
    return FAIL(problem, ST_BAD_REQUEST,
                "paddings lists \"%.64s\"; use pkcs1, pss, iso9796-2 or iso9796-2-ds1", name);
}

static enum status add_hash(struct key_policy *policy, const char *name, struct problem *problem)
{
    const struct hash *hash = hash_find(name);

    if (hash == NULL)
        return FAIL(problem, ST_BAD_REQUEST,
                    "hashes lists \"%.64s\", which is not a hash such as sha256 or sha3-512", name);
    if (lists_hash(policy, hash))
        return FAIL(problem, ST_BAD_REQUEST, "hashes lists %s twice", hash->name);
    if (policy->hash_count == POLICY_HASHES_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "hashes may list at most %d", POLICY_HASHES_MAX);
    policy->hashes[policy->hash_count++] = hash;
    return ST_OK;
}

static enum status set_list(struct key_policy *policy, const struct member *member,
                            const json_t *list, struct problem *problem)
{
    bool paddings = member->kind == MEMBER_PADDINGS;
    enum status st = ST_OK;

    if (!json_is_array(list))
        return FAIL(problem, ST_BAD_REQUEST, "%s must be an array of names", member->name);
    if (paddings && json_array_size(list) == 0)
        return FAIL(problem, ST_BAD_REQUEST, "paddings must list at least one padding");
    *(paddings ? &policy->padding_count : &policy->hash_count) = 0;
    for (size_t i = 0; i < json_array_size(list) && st == ST_OK; i++) {
        const json_t *item = json_array_get(list, i);
        const char *name = json_string_value(item);

        if (name == NULL || strlen(name) != json_string_length(item))
            return FAIL(problem, ST_BAD_REQUEST, "%s must be an array of names", member->name);
        st = paddings ? add_padding(policy, name, problem) : add_hash(policy, name, problem);
    }
    return st;
}

static enum status set_member(struct key_policy *policy, const struct member *member,
                              const json_t *value, struct problem *problem)
{
    void *field = (char *)policy + member->offset;
    double number = json_number_value(value); /* exact within the range; 3600.0 is whole too */

    switch (member->kind) {
    case MEMBER_FLAG:
        if (!json_is_boolean(value))
            return FAIL(problem, ST_BAD_REQUEST, "%s must be true or false", member->name);
        *(bool *)field = json_is_true(value);
        return ST_OK;
    case MEMBER_NUMBER:
        if (!json_is_number(value) || number < member->least || number > member->most ||
            (uint32_t)number != number)
            return FAIL(problem, ST_BAD_REQUEST,
                        "%s must be a whole number from %" PRIu32 " to %" PRIu32, member->name,
                        member->least, member->most);
        *(uint32_t *)field = (uint32_t)number;
        return ST_OK;
    default:
        return set_list(policy, member, value, problem);
    }
}

enum status policy_names_known(json_t *members, struct problem *problem)
{
    for (void *at = json_object_iter(members); at != NULL; at = json_object_iter_next(members, at))
        if (find_member(json_object_iter_key(at), problem) == NULL)
            return problem->status;
    return ST_OK;
}

enum status policy_apply(struct key_policy *policy, const struct key_type *type,
                         const json_t *members, struct problem *problem)
{
    json_t *object = (json_t *)members; /* jansson has no iterator over a const object */
    struct key_policy changed = *policy;
    enum status st;

    if (members != NULL && !json_is_object(members))
        return FAIL(problem, ST_BAD_REQUEST, "a policy must be a JSON object");
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        const struct member *member = find_member(json_object_iter_key(at), problem);

        if (member == NULL)
            return problem->status;
        /* Any key may be told not to allow what it cannot do. */
        if (!concerns(member, type) &&
            !(member->kind == MEMBER_FLAG && json_is_false(json_object_iter_value(at))))
            return FAIL(problem, ST_BAD_REQUEST, "%s does not apply to %s keys; leave it out",
                        member->name, type->family->name);
        if ((st = set_member(&changed, member, json_object_iter_value(at), problem)) != ST_OK)
            return st;
    }
    *policy = changed;
    return ST_OK;
}

enum status policy_check_change(const struct key_policy *before, const struct key_policy *after,
                                struct problem *problem)
{
    enum padding old = before->paddings[0];
    enum padding new = after->paddings[0];

    if (before->padding_count == 0 || old == new ||
        (!padding_recovers(old) && !padding_recovers(new)))
        return ST_OK;
    return FAIL(problem, ST_BAD_REQUEST,
                "paddings cannot change from %s to %s: a message-recovery padding is a key's only "
                "one for life; set paddings when you create or import a key",
                padding_names[old], padding_names[new]);
}

/* Takes over `item`. If it cannot be added, frees the list and gives NULL. */
static json_t *list_with(json_t *list, json_t *item)
{
    if (json_array_append_new(list, item) == 0)
        return list;
    json_decref(list);
    return NULL;
}

static json_t *list_from_text(const char *text)
{
    json_t *list = json_array();

    for (bool more = *text != '\0'; more;) {
        size_t len;

        text += strspn(text, " ");
        len = strcspn(text, ",");
        list = list_with(list, json_stringn(text, len));
        more = text[len] == ',';
        text += len + 1;
    }
    return list;
}

/* Text that is not of the member's kind stays a string, for policy_apply to refuse. */
static json_t *value_from_text(const struct member *member, const char *text)
{
    size_t digits = strspn(text, "0123456789");

    if (member->kind == MEMBER_PADDINGS || member->kind == MEMBER_HASHES)
        return list_from_text(text);
    if (strcasecmp(text, "true") == 0 || strcasecmp(text, "false") == 0)
        return json_boolean(strcasecmp(text, "true") == 0);
    if (digits > 0 && text[digits] == '\0')
        return json_integer(strtoll(text, NULL, 10)); /* an overflow saturates: out of range */
    return json_string(text);
}

enum status policy_member_from_text(json_t *members, const char *name, const char *text,
                                    struct problem *problem)
{
    const struct member *member = find_member(name, problem);

    if (member == NULL)
        return problem->status;
    if (json_object_get(members, name) != NULL)
        return FAIL(problem, ST_BAD_REQUEST, "%s is given twice", name);
    for (const char *c = text; *c != '\0'; c++)
        if (*c < ' ' || *c > '~')
            return FAIL(problem, ST_BAD_REQUEST, "%s must be printable ASCII", name);
    if (json_object_set_new(members, name, value_from_text(member, text)) != 0)
        return FAIL_NO_MEMORY(problem);
    return ST_OK;
}

static json_t *member_to_json(const struct key_policy *policy, const struct member *member)
{
    const void *field = (const char *)policy + member->offset;
    json_t *list;

    if (member->kind == MEMBER_FLAG)
        return json_boolean(*(const bool *)field);
    if (member->kind == MEMBER_NUMBER)
        return json_integer(*(const uint32_t *)field);
    list = json_array();
    if (member->kind == MEMBER_PADDINGS)
        for (size_t i = 0; i < policy->padding_count; i++)
            list = list_with(list, json_string(padding_names[policy->paddings[i]]));
    else
        for (size_t i = 0; i < policy->hash_count; i++)
            list = list_with(list, json_string(policy->hashes[i]->name));
    return list;
}

json_t *policy_to_json(const struct key_policy *policy, const struct key_type *type)
{
    json_t *object = json_object();

    for (size_t i = 0; i < COUNT_OF(policy_members); i++) {
        const struct member *member = &policy_members[i];

        if (concerns(member, type) &&
            json_object_set_new(object, member->name, member_to_json(policy, member)) != 0) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

static enum status check_hash(const struct key_policy *policy, const struct hash *hash,
                              struct problem *problem)
{
    if (policy->hash_count > 0 && !lists_hash(policy, hash))
        return FAIL(problem, ST_POLICY, "%s is not among the hashes that the key's policy allows",
                    hash->name);
    if (hash == &hash_sha1 && !policy->allow_sha1)
        return FAIL(problem, ST_POLICY,
                    "sha1 is not allowed; use another hash, or set allow_sha1 on the key");
    if (hash == &hash_none && !policy->allow_hash_none)
        return FAIL(problem, ST_POLICY,
                    "input of no named hash is not allowed; name the hash, or set allow_hash_none "
                    "on the key");
    return ST_OK;
}

/* A salt that the caller did not choose is lengthened to the policy's floor. */
static enum status settle_salt_floor(const struct key_policy *policy,
                                     const struct key_material *key, enum purpose purpose,
                                     struct sig_choices *choices, bool chosen,
                                     struct problem *problem)
{
    if (!choices_have(choices, OPTION_SALT_LENGTH) ||
        choices->options.salt_length >= policy->min_salt_length)
        return ST_OK;
    if (chosen)
        return FAIL(problem, ST_POLICY, "salt_length %d is below the key's min_salt_length of %d",
                    choices->options.salt_length, policy->min_salt_length);
    choices->options.salt_length = policy->min_salt_length;
    if (key_material_settle(key, purpose, choices, problem) != ST_OK)
        return FAIL(problem, ST_POLICY, "the key's min_salt_length cannot be met: %s",
                    problem->detail);
    return ST_OK;
}

enum status policy_settle(const struct key_policy *policy, const struct key_material *key,
                          enum purpose purpose, struct sig_choices *choices,
                          struct problem *problem)
{
    struct sig_options *options = &choices->options;
    bool salt_chosen = choices_have(choices, OPTION_SALT_LENGTH);
    enum status st;

    if (policy->disabled)
        return FAIL(problem, ST_POLICY, "the key is disabled; set disabled to false to use it");
    if (purpose == PURPOSE_SIGN && key->private_key == NULL)
        return FAIL(problem, ST_POLICY,
                    "the key can only verify: it was imported without its private key");
    if (policy->padding_count > 0 && !choices_have(choices, OPTION_PADDING)) {
        options->padding = policy->paddings[0];
        choices->set |= OPTION_BIT(OPTION_PADDING);
    }
    if (policy->hash_count > 0 && !choices_have(choices, OPTION_HASH)) {
        options->hash = policy->hashes[0];
        choices->set |= OPTION_BIT(OPTION_HASH);
    }
    options->min_salt_length = policy->min_salt_length;

    if ((st = key_material_settle(key, purpose, choices, problem)) != ST_OK)
        return st;
    if (choices_have(choices, OPTION_PADDING) && !lists_padding(policy, options->padding))
        return FAIL(problem, ST_POLICY, "%s is not among the paddings that the key's policy allows",
                    padding_names[options->padding]);
    if (choices_have(choices, OPTION_HASH) &&
        (st = check_hash(policy, options->hash, problem)) != ST_OK)
        return st;
    return settle_salt_floor(policy, key, purpose, choices, salt_chosen, problem);
}

uint32_t policy_cache_lifetime(const struct key_policy *policy)
{
    if (policy->rotate_every == 0 || policy->rotate_every > 2 * KEY_SET_LIFETIME)
        return KEY_SET_LIFETIME;
    return (policy->rotate_every - 1) / 2;
}
