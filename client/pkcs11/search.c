/* Finding objects. Each search asks the daemon afresh. */
#include <fnmatch.h>

#include "client/lib/keys.h"
#include "client/lib/members.h"
#include "client/lib/message.h"
#include "client/pkcs11/attribute.h"
#include "client/pkcs11/module.h"
#include "client/pkcs11/remote.h"
#include "client/pkcs11/session.h"

struct wanted {
    const CK_ATTRIBUTE *template;
    CK_ULONG count;
};

static const CK_ATTRIBUTE *wanted_attribute(const struct wanted *wanted, CK_ATTRIBUTE_TYPE type)
{
    for (CK_ULONG i = 0; i < wanted->count; i++) {
        if (wanted->template[i].type == type)
            return &wanted->template[i];
    }
    return NULL;
}

/* Programs look for certificates and the like too, which need no request. */
static bool may_be_key(const struct wanted *wanted)
{
    const CK_ATTRIBUTE *attribute = wanted_attribute(wanted, CKA_CLASS);
    CK_OBJECT_CLASS class = CKO_PUBLIC_KEY;

    if (attribute != NULL && attribute->ulValueLen == sizeof class)
        memcpy(&class, attribute->pValue, sizeof class);
    return class == CKO_PUBLIC_KEY || class == CKO_PRIVATE_KEY;
}

static enum status fetch_one(json_t **keys, struct remote *remote, const CK_ATTRIBUTE *label)
{
    char name[KEY_NAME_MAX + 1] = { 0 };
    const struct request request = { "GET", "keys", .name = name };
    struct reply reply;

    if (label->ulValueLen > 0 && label->ulValueLen < sizeof name)
        memcpy(name, label->pValue, label->ulValueLen);
    if (!name_is_valid(name))
        return ST_OK;
    enum status st = remote_send(remote, &request, &reply);
    if (st == ST_OK && (*keys = json_pack("[O]", reply.json)) == NULL)
        st = FAIL_NO_MEMORY(&remote->problem);
    reply_free(&reply);
    if (st != ST_NOT_FOUND && st != ST_FORBIDDEN)
        return st;
    log_problem(&remote->problem);
    return ST_OK;
}

static CK_RV fetch(json_t **keys, const struct wanted *wanted)
{
    const CK_ATTRIBUTE *label = wanted_attribute(wanted, CKA_LABEL);
    struct remote remote;
    CK_RV rv = remote_begin(&remote);
    enum status st = ST_OK;

    if (rv != CKR_OK)
        return rv;
    if (remote.settings.token[0] != '\0') /* or else nothing shows until a login */
        st = label != NULL ? fetch_one(keys, &remote, label)
                           : keys_list(keys, remote.connection, &remote.settings, &remote.problem);
    return remote_end(&remote, st);
}

static CK_RV consider(struct search *search, const struct wanted *wanted, const json_t *key,
                      const json_t *version)
{
    struct object *object = NULL;
    CK_RV rv = object_new(&object, key, version);

    if (object == NULL)
        return rv;
    module_lock();
    bool may_see = module.settings.token[0] != '\0';
    bool halves[2] = {
        may_see && object->facts.can_sign &&
            attributes_match(object, true, wanted->template, wanted->count),
        may_see && attributes_match(object, false, wanted->template, wanted->count),
    };
    CK_OBJECT_HANDLE handle = CK_INVALID_HANDLE;
    if (!halves[0] && !halves[1])
        object_free(object);
    else if ((handle = objects_add(object)) == CK_INVALID_HANDLE)
        rv = CKR_HOST_MEMORY;
    module_unlock();
    for (size_t i = 0; i < COUNT_OF(halves); i++, handle++) {
        if (halves[i])
            buffer_append(&search->handles, &handle, sizeof handle);
    }
    return search->handles.failed ? CKR_HOST_MEMORY : rv;
}

/*
 * A label means the version that signs. An older one is still found by its ID, which is how a
 * program such as ssh-agent looks for the key that it was given before a rotation.
 */
static CK_RV collect(struct search *search, const struct wanted *wanted, const json_t *key)
{
    const json_t *versions = json_object_get(key, "versions");
    uint32_t newest = number_of(key, "version");
    uint32_t oldest =
        wanted_attribute(wanted, CKA_ID) != NULL ? number_of(key, "min_verify_version") : newest;
    CK_RV rv = CKR_OK;

    for (size_t i = 0; rv == CKR_OK && i < json_array_size(versions); i++) {
        const json_t *version = json_array_get(versions, i);

        if (number_of(version, "version") >= oldest && number_of(version, "version") <= newest)
            rv = consider(search, wanted, key, version);
    }
    return rv;
}

/* For programs that take the first key, or give up at a type that they do not know. */
static bool is_shown(const char *name)
{
    const char *rest = environment_value("SEALWAX_PKCS11_KEYS");
    char pattern[2 * KEY_NAME_MAX];

    if (rest == NULL)
        return true;
    while (*(rest += strspn(rest, ", ")) != '\0') {
        int len = (int)strcspn(rest, ", ");

        if (snprintf(pattern, sizeof pattern, "%.*s", len, rest) < (int)sizeof pattern &&
            fnmatch(pattern, name, 0) == 0)
            return true;
        rest += len;
    }
    return false;
}

static CK_RV begin(struct search *search, const struct wanted *wanted)
{
    json_t *keys = NULL;

    for (CK_ULONG i = 0; i < wanted->count; i++) {
        if (wanted->template == NULL ||
            (wanted->template[i].pValue == NULL && wanted->template[i].ulValueLen > 0))
            return CKR_ARGUMENTS_BAD;
    }
    if (search->active)
        return CKR_OPERATION_ACTIVE;
    CK_RV rv = may_be_key(wanted) ? fetch(&keys, wanted) : CKR_OK;
    for (size_t i = 0; rv == CKR_OK && i < json_array_size(keys); i++) {
        if (is_shown(text_of(json_array_get(keys, i), "name")))
            rv = collect(search, wanted, json_array_get(keys, i));
    }
    json_decref(keys);
    search->active = rv == CKR_OK;
    search->given = 0;
    if (rv != CKR_OK)
        buffer_free(&search->handles);
    return rv == CKR_USER_NOT_LOGGED_IN ? CKR_FUNCTION_FAILED : rv; /* not a code of this call */
}

CK_RV C_FindObjectsInit(CK_SESSION_HANDLE session, CK_ATTRIBUTE_PTR templ, CK_ULONG count)
{
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    return session_give(taken, begin(&taken->search, &(struct wanted){ templ, count }));
}

CK_RV C_FindObjects(CK_SESSION_HANDLE session, CK_OBJECT_HANDLE_PTR object,
                    CK_ULONG max_object_count, CK_ULONG_PTR object_count)
{
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    struct search *search = &taken->search;
    if (object == NULL || object_count == NULL)
        return session_give(taken, CKR_ARGUMENTS_BAD);
    if (!search->active)
        return session_give(taken, CKR_OPERATION_NOT_INITIALIZED);
    size_t left = search->handles.len / sizeof *object - search->given;
    *object_count = left < max_object_count ? left : max_object_count;
    if (*object_count > 0)
        memcpy(object, search->handles.data + search->given * sizeof *object,
               *object_count * sizeof *object);
    search->given += *object_count;
    return session_give(taken, CKR_OK);
}

CK_RV C_FindObjectsFinal(CK_SESSION_HANDLE session)
{
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    rv = taken->search.active ? CKR_OK : CKR_OPERATION_NOT_INITIALIZED;
    taken->search.active = false;
    buffer_free(&taken->search.handles);
    return session_give(taken, rv);
}
