/* One guess at what the signer did, put to the test. */
#pragma once

#include "keys/diagnosis/diagnosis.h"

/* How the signed bytes may relate to those that the caller sent. */
enum alteration {
    AS_SENT,
    TO_LF,
    TO_CRLF,
    NEWLINE_ADDED,
    CRLF_ADDED,
    NEWLINE_REMOVED,
    DIGEST_SIGNED,     /* the signer gave a digest to something that hashed it again */
    HEX_DIGEST_SIGNED, /* likewise, as hex */
    SENT_DIGEST,       /* the caller sent a digest as the message */
    SENT_HEX_DIGEST,
    SENT_MU,
    MU_SIGNED,
    ALTERATION_COUNT,
};

struct trial {
    const struct key_version *version;
    struct sig_choices choices; /* settled by a trial that passes */
    enum alteration alteration;
    struct bytes signature;
};

struct inquiry {
    const struct failed_check *check;
    struct workspace *workspace;
    size_t trials, bytes_hashed;
    bool incomplete; /* a trial was left out, or could not be made */
};

bool trial_passes(struct inquiry *inquiry, struct trial *trial);
