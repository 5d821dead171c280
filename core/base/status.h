/* The one result type of every layer. */
#pragma once

#define MUST_CHECK __attribute__((warn_unused_result))

enum status {
    ST_OK,

    /* A verdict, not an error. */
    ST_INVALID_SIGNATURE,

    /* The caller's fault. */
    ST_BAD_REQUEST, /* an argument or option that cannot be used */
    ST_BAD_JSON,
    ST_UNKNOWN_MEMBER,
    ST_MALFORMED, /* bytes that break their encoding: DER, PEM, base64 */
    ST_BAD_KEY,   /* a key whose numbers do not fit together */
    ST_KEY_SIZE,
    ST_UNSUPPORTED,
    ST_PASSWORD_NEEDED,
    ST_WRONG_PASSWORD,
    ST_UNAUTHENTICATED,
    ST_FORBIDDEN, /* by the token */
    ST_POLICY,    /* by the key's policy */
    ST_NOT_FOUND,
    ST_BAD_METHOD,
    ST_NAME_TAKEN,
    ST_TOO_LARGE,
    ST_RATE_LIMITED,

    /* The machine's fault; trying later may work. */
    ST_OVERLOADED,
    ST_NO_MEMORY,
    ST_NO_LOCKED_MEMORY,
    ST_STORE_UNAVAILABLE,
    ST_CONFLICT, /* another writer changed the record first */
    ST_AUDIT_FAILED,

    /* An operator must look. */
    ST_STORE_DAMAGED,
    ST_WRONG_MASTER_KEY,
    ST_SYSTEM,
    ST_FAULT, /* a computed result failed its check */
};

/* The stable name of a status, as clients and the audit log see it. */
const char *status_code(enum status status);
