/* One signature to make or to check: what every scheme takes, in arrays. */
#pragma once

#include "core/backend.h"
#include "core/hash/hash.h"

/* The most jobs in one call to a scheme. */
#define JOBS_MAX 64

enum padding {
    PADDING_PKCS1,
    PADDING_PSS,
    PADDING_ISO9796_2,     /* schemes 2 and 3 */
    PADDING_ISO9796_2_DS1, /* scheme 1 */
    PADDING_COUNT,
};

/* A salt length is a count of bytes or one of these. */
enum {
    SALT_HASH = -1, /* as long as the hash */
    SALT_MAX = -2,  /* as long as fits */
    SALT_ANY = -3,  /* verifying PSS only */
};

enum trailer {
    TRAILER_IMPLICIT,
    TRAILER_EXPLICIT
};
enum encoding {
    ENCODING_DER,
    ENCODING_RAW
};

/* A scheme reads only those that concern it. */
struct sig_options {
    const struct hash *hash;
    enum padding padding;
    int salt_length;
    int min_salt_length; /* a floor for SALT_ANY */
    enum trailer trailer;
    enum encoding encoding;
    bool low_s;
    bool deterministic;
    bool input_is_mu;     /* ML-DSA: the input stands for both message and context */
    struct bytes context; /* ML-DSA */
};

struct sig_job {
    /* The scheme's own key structs. Jobs in one call may have different keys and options. */
    const void *public_key;
    const void *private_key; /* signing only */
    struct sig_options options;

    /*
     * The digest where the scheme signs one, else the message. When verifying with message
     * recovery, the part of the message that the signature does not carry.
     */
    struct bytes input;

    /* Signing: room for the key's longest signature, zeroed on failure. Verifying: only read. */
    uint8_t *signature;
    size_t signature_len;

    /*
     * Message recovery: the count of leading message bytes that the signature carries. Verifying
     * writes them to `recovered`, which has room for the key's longest signature.
     */
    uint8_t *recovered;
    size_t recovered_len;

    /* ST_OK; ST_INVALID_SIGNATURE; ST_BAD_REQUEST if options or input do not fit; or a fault. */
    enum status status;
};

/* Sets the status of each of `count` (1 to JOBS_MAX) jobs; one that fails does not harm others. */
typedef void sig_function(struct workspace *workspace, struct sig_job *const jobs[], size_t count);
