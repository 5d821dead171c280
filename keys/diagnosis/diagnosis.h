/*
 * Why a signature failed, from public data alone. A reason is given only on evidence: a trial that
 * verifies, or the structure of an RSA block. The verdict itself is never changed here.
 */
#pragma once

#include "keys/ring/key.h"

#define DIAGNOSIS_MESSAGE_MAX ((size_t)1 << 20)    /* of a longer one, only the digest is used */
#define DIAGNOSIS_SIGNATURE_MAX ((size_t)32 << 10) /* room for the longest, in hex in base64 */

enum failure_reason {
    REASON_UNKNOWN,
    REASON_WRONG_PADDING,
    REASON_WRONG_HASH,
    REASON_WRONG_SALT_LENGTH,
    REASON_WRONG_ENCODING,
    REASON_HASHED_TWICE,
    REASON_LINE_ENDINGS,
    REASON_RETIRED_VERSION,
    REASON_MESSAGE_DIFFERS,
    REASON_WRONG_KEY,
    REASON_MALFORMED_SIGNATURE,
    REASON_WRONG_CONTEXT,
};

const char *failure_reason_name(enum failure_reason reason);

struct failed_check {
    const struct key *key;
    uint32_t version;           /* that the caller asked for, or 0 */
    unsigned given;             /* the OPTION_BITs that the caller chose */
    struct sig_choices applied; /* settled */
    bool has_message;
    struct bytes message;
    struct bytes digest;    /* under the applied hash, if the scheme signs one */
    struct bytes mu;        /* if the caller sent one for the message */
    struct bytes signature; /* data is NULL if it is longer than DIAGNOSIS_SIGNATURE_MAX */
};

struct diagnosis {
    enum failure_reason reason;
    char detail[PROBLEM_DETAIL_MAX];

    /* If the same request would pass with these changes. All are 0 if none is known to. */
    struct sig_choices changed;
    unsigned dropped; /* OPTION_BITs that the caller gave and must leave out */
    uint32_t version;
};

/* Bounded: at most 100 verifications, and 32 MiB hashed. */
void diagnose(struct diagnosis *out, const struct failed_check *check, struct workspace *workspace);
