/*
 * Signing and verifying for a caller, one item or many. A dialect calls signing_begin; then, for
 * each item, signing_choose and the setters, or signing_fail; then the HTTP layer calls
 * signing_start. Problems are the call's.
 */
#pragma once

#include "daemon/service/inquest.h"
#include "daemon/service/mu_stream.h"
#include "daemon/work/desk.h"

#define BATCH_MAX 1000
#define INPUT_TOTAL_MAX ((size_t)24 << 20) /* above the largest body, even one sent in UTF-16 */

struct item {
    struct sig_job job; /* job.status is the outcome; ST_INVALID_SIGNATURE is a verdict */
    unsigned options_set;
    enum input_form form;
    const struct key_version *version; /* that signed, or that the signature is valid under */
    char *detail;                      /* of an error; read it through item_detail */

    const struct hash *digest_hash; /* NULL until there is an input */
    uint8_t digest[HASH_SIZE_MAX];  /* what is signed, or only what is recorded */
    uint8_t *message;               /* a copy, where the scheme needs one */
    uint8_t *context;               /* a copy, if it is not empty */
    size_t older_versions;          /* verifying: how many are still to be tried */
    bool any_version;               /* verifying: the caller named none */
    bool pending;
    struct inquest *inquest; /* after signing_explain; it has a diagnosis if the verdict is no */
};

struct signing {
    struct call *call;
    const struct key *key;
    enum purpose purpose;
    const struct key_version *current; /* one for the whole batch */
    size_t input_total;
    struct mu_stream *stream; /* the one item's input, if that was streamed */
    struct work work;
    struct letter *done;
    struct waiter waiter;
    const struct key *former_key; /* if another node turned out to have rotated `key` */
    bool at_desk;
    size_t count;
    struct item items[];
};

/* The token needs one of `permissions`. */
MUST_CHECK enum status signing_begin(struct signing **out, struct call *call, const char *key_name,
                                     enum purpose purpose, unsigned permissions, size_t count);
void signing_free(struct signing *signing); /* takes NULL */

/* Applies the key's policy and defaults. Version 0: the signing one, or any that may verify. */
MUST_CHECK enum status signing_choose(struct signing *signing, struct item *item,
                                      struct sig_choices choices, uint32_t version);

/* Asks for a diagnosis, should the item not verify. Takes what signing_choose just took. */
MUST_CHECK enum status signing_explain(struct signing *signing, struct item *item,
                                       struct sig_choices choices, uint32_t version);

/* Bounds the bytes read for all items: a batch's defaults would multiply what one body asks for. */
MUST_CHECK enum status signing_count_input(struct signing *signing, size_t len);

/* Each copies what it needs. With message recovery, the message to verify is the remainder. */
MUST_CHECK enum status signing_set_message(struct signing *signing, struct item *item,
                                           struct bytes message);
MUST_CHECK enum status signing_set_digest(struct signing *signing, struct item *item,
                                          struct bytes digest);
MUST_CHECK enum status signing_set_mu(struct signing *signing, struct item *item, struct bytes mu);
MUST_CHECK enum status signing_set_signature(struct signing *signing, struct item *item,
                                             struct bytes signature);

/* For a message that is yet to come. Sets NULL if it cannot be hashed to a mu on the way. */
MUST_CHECK enum status signing_begin_stream(struct mu_stream **out, const struct signing *signing,
                                            const struct item *item);

/*
 * Takes over the stream, which may have begun under an earlier state of the key. The version that
 * was current then is the one that signs. The message's SHA-256 is for the audit record.
 */
MUST_CHECK enum status signing_set_stream(struct signing *signing, struct item *item,
                                          struct mu_stream **stream,
                                          const uint8_t sha256[static SHA256_DIGEST_SIZE]);

/* Makes the call's problem this item's own, so that the others go on. */
void signing_fail(struct signing *signing, struct item *item);

/*
 * Checks the token again and its rate, and queues the jobs. After ST_OK, `done` is opened on the
 * mailbox's thread once every item has its outcome and its line in the call's audit lines.
 * Where `desk` is not NULL it may get the jobs instead of the pool: see signing->at_desk.
 */
MUST_CHECK enum status signing_start(struct signing *signing, struct desk *desk,
                                     struct mailbox *mailbox, struct letter *done);

/* ST_OK, or a problem that belongs to the whole request: it waited too long for a worker. */
MUST_CHECK enum status signing_outcome(struct signing *signing);

/* Makes a failed item's error, which is recorded already, the whole call's problem. */
MUST_CHECK enum status signing_refuse_as(struct signing *signing, const struct item *item);

bool item_failed(const struct item *item);
const char *item_detail(const struct item *item);

static inline struct bytes item_signature(const struct item *item)
{
    return bytes_of(item->job.signature, item->job.signature_len);
}
