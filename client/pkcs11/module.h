/*
 * The module's shared state. One lock guards all of it, and is never held during a request or
 * while a message is hashed.
 */
#pragma once

#include "client/lib/connection.h"
#include "client/pkcs11/cryptoki.h"

struct session;
struct object;

struct module {
    bool initialised;
    bool finalising;
    struct settings settings; /* with the token in use, if there is one */
    char environment_token[TOKEN_MAX + 1];
    bool logged_in;
    bool token_refused; /* at its last use; it stays in use until another login */

    struct session *sessions;
    CK_SESSION_HANDLE last_session;

    struct object **objects;
    size_t object_count;
    size_t objects_forgotten; /* their handles are not used again */
    json_t *object_places;    /* by ID and version */

    struct connection *idle[16];
    size_t idle_count;
};

extern struct module module;

/* Takes the lock, unless it fails because the module is not initialised. */
MUST_CHECK CK_RV module_enter(void);

/* The same, and also fails for a slot other than ours. */
MUST_CHECK CK_RV module_enter_slot(CK_SLOT_ID slot);

void module_lock(void);
void module_unlock(void);

/* With the lock: sleeps until module_wake. */
void module_wait(void);
void module_wake(void);

static inline bool module_needs_login(void)
{
    return module.environment_token[0] == '\0';
}
