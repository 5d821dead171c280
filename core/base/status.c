#include "core/base/status.h"

static const char *const codes[] = {
    [ST_OK] = "ok",
    [ST_INVALID_SIGNATURE] = "invalid_signature",
    [ST_BAD_REQUEST] = "bad_request",
    [ST_BAD_JSON] = "bad_json",
    [ST_UNKNOWN_MEMBER] = "unknown_member",
    [ST_MALFORMED] = "malformed",
    [ST_BAD_KEY] = "bad_key",
    [ST_KEY_SIZE] = "key_size",
    [ST_UNSUPPORTED] = "unsupported",
    [ST_PASSWORD_NEEDED] = "password_needed",
    [ST_WRONG_PASSWORD] = "wrong_password",
    [ST_UNAUTHENTICATED] = "unauthenticated",
    [ST_FORBIDDEN] = "forbidden",
    [ST_POLICY] = "key_policy",
    [ST_NOT_FOUND] = "not_found",
    [ST_BAD_METHOD] = "method_not_allowed",
    [ST_NAME_TAKEN] = "name_taken",
    [ST_TOO_LARGE] = "too_large",
    [ST_RATE_LIMITED] = "rate_limited",
    [ST_OVERLOADED] = "overloaded",
    [ST_NO_MEMORY] = "no_memory",
    [ST_NO_LOCKED_MEMORY] = "no_locked_memory",
    [ST_STORE_UNAVAILABLE] = "store_unavailable",
    [ST_CONFLICT] = "conflict",
    [ST_AUDIT_FAILED] = "audit_failed",
    [ST_STORE_DAMAGED] = "store_damaged",
    [ST_WRONG_MASTER_KEY] = "wrong_master_key",
    [ST_SYSTEM] = "system_error",
    [ST_FAULT] = "fault",
};

const char *status_code(enum status status)
{
    return codes[status];
}
