/* Sessions. A thread takes one for the length of a call, and then has its members to itself. */
#pragma once

#include "client/pkcs11/operation.h"

struct search {
    bool active;
    struct buffer handles;
    size_t given;
};

struct session {
    struct session *next; /* these four belong to the module's lock */
    CK_SESSION_HANDLE handle;
    CK_FLAGS flags;
    bool taken;

    struct search search;
    struct operation signing, verifying;
};

/* Without the lock. Waits while another thread has it. */
MUST_CHECK CK_RV session_take(struct session **out, CK_SESSION_HANDLE handle);

/* Returns `rv`. */
CK_RV session_give(struct session *session, CK_RV rv);

/* `rv` if the session exists. */
CK_RV session_answer(CK_SESSION_HANDLE handle, CK_RV rv);

/* With the lock. Waits for calls that are under way. */
void sessions_close_all(void);
