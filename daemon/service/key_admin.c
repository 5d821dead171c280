#include "daemon/service/key_admin.h"

#include "daemon/service/schedule.h"
#include "keys/ring/versions.h"

/* Nothing new is made while it could not be recorded. */
static enum status may_make(struct call *call, const char *name)
{
    enum status st = call_authorise(call, ALLOW_MANAGE, name);

    return st != ST_OK ? st : service_health(call->service, &call->problem);
}

/* Spares the cost of making a key; the ring has the last word. */
static enum status may_make_new(struct call *call, const char *name)
{
    enum status st = may_make(call, name);

    if (st != ST_OK)
        return st;
    const struct key *existing = keyring_find(call->service->ring, name);
    if (existing != NULL)
        st = FAIL(&call->problem, ST_NAME_TAKEN,
                  "a key named \"%s\" exists; rotate it or choose another name", name);
    key_release(existing);
    return st;
}

/* `version` is the one that the change concerns, or 0. */
static void record_change(struct call *call, const struct key *key, uint32_t version)
{
    if (key != NULL)
        schedule_note(call->service->schedule, key);
    call->changed = true;
    call_record(call, (struct audit_record){ .outcome = ST_OK, .version = version });
    audit_commit(call->service->audit, &call->audit_lines);
}

static enum status make_policy(struct call *call, struct key_policy *policy,
                               const struct key_type *type,
                               const struct key_restrictions *restrictions, const json_t *members)
{
    *policy = policy_default(type, restrictions);
    return members == NULL ? ST_OK : policy_apply(policy, type, members, &call->problem);
}

static enum status add(struct call *call, const struct key **out, const char *name,
                       const struct key_der *der, const struct key_policy *policy)
{
    enum status st =
        keyring_add(call->service->ring, out, name, der, policy, call->workspace, &call->problem);

    if (st == ST_OK)
        record_change(call, *out, key_newest_version(*out)->number);
    return st;
}

enum status key_admin_create(struct call *call, const struct key **out, const char *name,
                             const char *type_name, const json_t *policy)
{
    struct key_der der = { 0 };
    struct key_policy settled;
    struct key_type type;
    enum status st = ST_OK;

    if ((st = may_make_new(call, name)) != ST_OK ||
        (st = key_type_find(&type, type_name, &call->problem)) != ST_OK ||
        (st = make_policy(call, &settled, &type, NULL, policy)) != ST_OK ||
        (st = key_der_generate(&der, &type, call->workspace, &call->problem)) != ST_OK)
        return st;
    st = add(call, out, name, &der, &settled);
    key_der_free(&der);
    return st;
}

enum status key_admin_import(struct call *call, const struct key **out, const char *name,
                             struct bytes file, struct bytes password, const json_t *policy)
{
    struct imported_key imported = { 0 };
    struct key_policy settled;
    enum status st = ST_OK;

    if ((st = may_make_new(call, name)) != ST_OK ||
        (st = key_import(&imported, file, password, call->workspace, &call->problem)) != ST_OK)
        return st;
    st = make_policy(call, &settled, &imported.der.type, &imported.restrictions, policy);
    if (st == ST_OK)
        st = add(call, out, name, &imported.der, &settled);
    key_der_free(&imported.der);
    return st;
}

enum status key_admin_import_parcel(struct call *call, const char *name,
                                    const struct key_type *type, const struct key_parcel *parcel,
                                    const json_t *policy)
{
    struct imported_key imported = { 0 };
    const struct key *key = NULL;
    struct key_policy settled;
    enum status st = ST_OK;

    if ((st = may_make_new(call, name)) != ST_OK ||
        (st = key_parcel_open(call, &imported, parcel)) != ST_OK)
        return st;
    if (strcmp(imported.der.type.name, type->name) != 0)
        st = FAIL(&call->problem, ST_BAD_KEY, "the key is %s, not %s", imported.der.type.name,
                  type->name);
    else if ((st = make_policy(call, &settled, type, &imported.restrictions, policy)) == ST_OK)
        st = add(call, &key, name, &imported.der, &settled);
    key_release(key);
    key_der_free(&imported.der);
    return st;
}

enum status key_admin_import_version(struct call *call, const char *name, uint32_t number,
                                     const struct key_parcel *parcel)
{
    struct imported_key imported = { 0 };
    const struct key *key = NULL;
    enum status st = ST_OK;

    if ((st = may_make(call, name)) != ST_OK ||
        (st = key_parcel_open(call, &imported, parcel)) != ST_OK)
        return st;
    st = keyring_import_version(call->service->ring, &key, name, number, &imported.der,
                                &imported.restrictions, call->workspace, &call->problem);
    if (st == ST_OK)
        record_change(call, key, number != 0 ? number : key_newest_version(key)->number);
    key_release(key);
    key_der_free(&imported.der);
    return st;
}

enum status key_admin_trim(struct call *call, const struct key **out, const char *name,
                           uint32_t keep_from)
{
    enum status st = ST_OK;

    if ((st = may_make(call, name)) != ST_OK ||
        (st = keyring_trim(call->service->ring, out, name, keep_from, &call->problem)) != ST_OK)
        return st;
    record_change(call, *out, keep_from);
    return ST_OK;
}

enum status key_admin_rotate(struct call *call, const struct key **out, const char *name,
                             uint32_t activate_in)
{
    enum status st = ST_OK;

    if ((st = may_make(call, name)) != ST_OK ||
        (st = keyring_rotate(call->service->ring, out, name, activate_in, call->workspace,
                             &call->problem)) != ST_OK)
        return st;
    record_change(call, *out, key_newest_version(*out)->number);
    return ST_OK;
}

enum status key_admin_update(struct call *call, const struct key **out, const char *name,
                             const json_t *policy)
{
    enum status st = ST_OK;

    if ((st = may_make(call, name)) != ST_OK ||
        (st = keyring_set_policy(call->service->ring, out, name, policy, &call->problem)) != ST_OK)
        return st;
    record_change(call, *out, 0);
    return ST_OK;
}

enum status key_admin_delete(struct call *call, const char *name)
{
    enum status st = ST_OK;

    if ((st = may_make(call, name)) != ST_OK ||
        (st = keyring_delete(call->service->ring, name, &call->problem)) != ST_OK)
        return st;
    record_change(call, NULL, 0);
    return ST_OK;
}

enum status key_admin_next(struct call *call, const struct key **out, const char *after)
{
    enum status st = call_authorise(call, ALLOW_READ, NULL);

    if (st != ST_OK)
        return st;
    const struct key *key = keyring_next(call->service->ring, after);
    while (key != NULL && !token_covers(call->token, key->name)) {
        const struct key *next = keyring_next(call->service->ring, key->name);

        key_release(key);
        key = next;
    }
    *out = key;
    return ST_OK;
}
