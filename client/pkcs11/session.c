/* Sessions and logging in (PKCS#11 2.40, 5.6). */
#include "client/pkcs11/session.h"

#include <stdlib.h>

#include "client/lib/saved.h"
#include "client/pkcs11/module.h"
#include "client/pkcs11/remote.h"

/* With the lock: where the list points to the session, once it is free; NULL if it is gone. */
static struct session **await(CK_SESSION_HANDLE handle)
{
    for (;;) {
        struct session **link = &module.sessions;

        while (*link != NULL && (*link)->handle != handle)
            link = &(*link)->next;
        if (*link == NULL)
            return NULL;
        if (!(*link)->taken)
            return link;
        module_wait();
    }
}

CK_RV session_take(struct session **out, CK_SESSION_HANDLE handle)
{
    CK_RV rv = module_enter();

    if (rv != CKR_OK)
        return rv;
    struct session **link = await(handle);
    if (link != NULL) {
        *out = *link;
        (*out)->taken = true;
    }
    module_unlock();
    return link == NULL ? CKR_SESSION_HANDLE_INVALID : CKR_OK;
}

CK_RV session_give(struct session *session, CK_RV rv)
{
    module_lock();
    session->taken = false;
    module_wake();
    module_unlock();
    return rv;
}

CK_RV session_answer(CK_SESSION_HANDLE handle, CK_RV rv)
{
    struct session *session = NULL;
    CK_RV found = session_take(&session, handle);

    return found != CKR_OK ? found : session_give(session, rv);
}

/* With the lock. A program that is told CKR_USER_NOT_LOGGED_IN must be able to log in. */
static bool login_holds(void)
{
    return module.logged_in && !module.token_refused;
}

static void log_out(void)
{
    memcpy(module.settings.token, module.environment_token, sizeof module.settings.token);
    module.logged_in = false;
    if (module_needs_login())
        objects_forget();
}

static CK_RV close_session(CK_SESSION_HANDLE handle)
{
    struct session **link = await(handle);

    if (link == NULL)
        return CKR_SESSION_HANDLE_INVALID;
    struct session *session = *link;
    *link = session->next;
    buffer_free(&session->search.handles);
    operation_end(&session->signing);
    operation_end(&session->verifying);
    free(session);
    if (module.sessions == NULL)
        log_out();
    return CKR_OK;
}

void sessions_close_all(void)
{
    while (module.sessions != NULL)
        (void)close_session(module.sessions->handle); /* or another thread was quicker */
}

/* The standard would refuse CKF_RW_SESSION on a read-only token, but OpenSSH opens no other kind.
 */
CK_RV C_OpenSession(CK_SLOT_ID slot_id, CK_FLAGS flags, CK_VOID_PTR application, CK_NOTIFY notify,
                    CK_SESSION_HANDLE_PTR session)
{
    struct session *made = NULL;
    CK_RV rv = module_enter_slot(slot_id);

    (void)application;
    (void)notify;
    if (rv != CKR_OK)
        return rv;
    if ((flags & CKF_SERIAL_SESSION) == 0) {
        rv = CKR_SESSION_PARALLEL_NOT_SUPPORTED;
    } else if (session == NULL) {
        rv = CKR_ARGUMENTS_BAD;
    } else if ((made = calloc(1, sizeof *made)) == NULL) {
        rv = CKR_HOST_MEMORY;
    } else {
        made->next = module.sessions;
        made->handle = *session = ++module.last_session;
        made->flags = flags & (CKF_SERIAL_SESSION | CKF_RW_SESSION);
        module.sessions = made;
    }
    module_unlock();
    return rv;
}

CK_RV C_CloseSession(CK_SESSION_HANDLE session)
{
    CK_RV rv = module_enter();

    if (rv != CKR_OK)
        return rv;
    rv = close_session(session);
    module_unlock();
    return rv;
}

CK_RV C_CloseAllSessions(CK_SLOT_ID slot_id)
{
    CK_RV rv = module_enter_slot(slot_id);

    if (rv != CKR_OK)
        return rv;
    sessions_close_all();
    module_unlock();
    return CKR_OK;
}

CK_RV C_GetSessionInfo(CK_SESSION_HANDLE session, CK_SESSION_INFO_PTR info)
{
    static const CK_STATE states[2][2] = { { CKS_RO_PUBLIC_SESSION, CKS_RO_USER_FUNCTIONS },
                                           { CKS_RW_PUBLIC_SESSION, CKS_RW_USER_FUNCTIONS } };
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    if (info == NULL)
        return session_give(taken, CKR_ARGUMENTS_BAD);
    module_lock();
    *info = (CK_SESSION_INFO){ .slotID = SLOT_ID,
                               .state = states[(taken->flags & CKF_RW_SESSION) != 0][login_holds()],
                               .flags = taken->flags };
    module_unlock();
    return session_give(taken, CKR_OK);
}

/* Leaves the token to use in remote->settings: the PIN, or with an empty one the environment's. */
static enum status try_pin(struct remote *remote, struct bytes pin)
{
    const struct request request = { "GET", "keys", .query = json_pack("{si}", "limit", 1) };
    struct reply reply = { 0 };
    enum status st = ST_OK;

    if (saved_trim(pin).len > 0 || remote->settings.token[0] == '\0')
        st = settings_set_token(&remote->settings, pin, "the PIN", &remote->problem);
    if (st == ST_OK)
        st = remote_send(remote, &request, &reply);
    reply_free(&reply);
    json_decref(request.query);
    return st;
}

static CK_RV log_in(struct bytes pin)
{
    struct remote remote;

    module_lock();
    bool already = login_holds();
    module_unlock();
    CK_RV rv = already ? CKR_USER_ALREADY_LOGGED_IN : remote_begin(&remote);
    if (rv != CKR_OK)
        return rv;
    module_lock();
    memcpy(remote.settings.token, module.environment_token, sizeof remote.settings.token);
    module_unlock();
    enum status st = try_pin(&remote, pin);
    module_lock();
    already = login_holds(); /* another thread may have been quicker */
    if (st == ST_OK && !already) {
        memcpy(module.settings.token, remote.settings.token, sizeof module.settings.token);
        module.logged_in = true;
        module.token_refused = false;
    }
    module_unlock();
    rv = remote_end(&remote, st);
    if (st == ST_UNAUTHENTICATED || st == ST_MALFORMED)
        return CKR_PIN_INCORRECT;
    return already ? CKR_USER_ALREADY_LOGGED_IN : rv;
}

CK_RV C_Login(CK_SESSION_HANDLE session, CK_USER_TYPE user_type, CK_UTF8CHAR_PTR pin,
              CK_ULONG pin_len)
{
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    if (pin == NULL && pin_len != 0)
        rv = CKR_ARGUMENTS_BAD;
    else if (user_type == CKU_CONTEXT_SPECIFIC)
        rv = CKR_OPERATION_NOT_INITIALIZED;
    else
        rv = user_type == CKU_USER ? log_in(bytes_of(pin, pin_len)) : CKR_USER_TYPE_INVALID;
    return session_give(taken, rv);
}

CK_RV C_Logout(CK_SESSION_HANDLE session)
{
    struct session *taken = NULL;
    CK_RV rv = session_take(&taken, session);

    if (rv != CKR_OK)
        return rv;
    module_lock();
    if (module.logged_in)
        log_out();
    else
        rv = CKR_USER_NOT_LOGGED_IN;
    module_unlock();
    return session_give(taken, rv);
}
