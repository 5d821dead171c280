/*
 * The sealed store: named records, each authenticated under the master key, over a database.
 * Any locked thread may call any function. A write is on disk when it returns ST_OK.
 */
#pragma once

#include "core/base/buffer.h"
#include "keys/memory/secret.h"
#include "keys/store/folder.h"

#define RECORD_NAME_MAX 160

struct store;

enum record_kind {
    RECORD_KEY,
    RECORD_TOKEN,
    RECORD_SETTING,
    RECORD_WRAPPING
};

struct record {
    const char *name;
    uint64_t revision; /* never 0; grows with each write, and is never used twice for a name */
    struct bytes body; /* authenticated, not encrypted: secrets in it come from store_seal */
};

struct store_options {
    const char *folder;          /* made 0700 if missing; a second opener is refused */
    const char *master_key_file; /* NULL: the systemd credential, else master.key in the folder */
    const char *passphrase_file; /* instead of a master key; "-" for a prompt or standard input */
    enum folder_use use;
};

/* Changes nothing that exists unless the master key fits and the store is whole. */
MUST_CHECK enum status store_open(struct store **out, const struct store_options *options,
                                  struct problem *problem);
void store_close(struct store *store); /* takes NULL */

/* The path of the master key if it sits in the folder, beside the data that it seals; or NULL. */
const char *store_exposed_master_key(const struct store *store);

/*
 * In byte order of names; stops at the first failure. The record lasts for the call, which may seal
 * and unseal but not otherwise use the store. The set is checked last: act on it only after ST_OK.
 */
typedef enum status record_visitor(void *context, const struct record *record,
                                   struct problem *problem);
MUST_CHECK enum status store_each(struct store *store, enum record_kind kind, record_visitor *visit,
                                  void *context, struct problem *problem);

/*
 * Writes a record if its revision is still *revision (0: if there is none), and sets *revision to
 * the new one. Else ST_CONFLICT.
 */
MUST_CHECK enum status store_put(struct store *store, enum record_kind kind, const char *name,
                                 struct bytes body, uint64_t *revision, struct problem *problem);
MUST_CHECK enum status store_delete(struct store *store, enum record_kind kind, const char *name,
                                    uint64_t revision, struct problem *problem);

/* XChaCha20-Poly1305. `binding` says what the secret is; unsealing needs the same words. */
MUST_CHECK enum status store_seal(const struct store *store, struct buffer *sealed,
                                  struct bytes plain, const char *binding, struct problem *problem);
MUST_CHECK enum status store_unseal(const struct store *store, struct secret **plain,
                                    struct bytes sealed, const char *binding,
                                    struct problem *problem);

/* The 32 bytes, in locked memory, that chain the audit log. They outlive a change of master key. */
struct bytes store_audit_key(const struct store *store);
