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
    RECORD_WRAPPING,
    RECORD_KIND_COUNT,
};

struct record {
    const char *name;
    uint64_t revision; /* never 0; grows with each write, and is never used twice for a name */
    struct bytes body; /* authenticated, not encrypted: secrets in it come from store_seal */
};

struct store_options {
    const char *folder;          /* made 0700 if missing; a second opener is refused */
    const char *url;             /* of a database that nodes share; NULL: SQLite in the folder */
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

/*
 * Around a change that is decided from what is in memory. In between no other thread writes; nor,
 * up to the first write, does another node, and the listeners have heard all that others wrote.
 * Calls may nest. After a failure, do not call store_leave.
 */
MUST_CHECK enum status store_enter(struct store *store, struct problem *problem);
void store_leave(struct store *store);

/* Whether this is one of several nodes that serve from it. If not, what follows does not apply. */
bool store_is_followed(const struct store *store);

/*
 * Hears what other nodes change, with `record` NULL for a deletion. It runs on whichever locked
 * thread catches up, and never beside another listener or a change. After a failure it is called
 * again later.
 */
typedef enum status record_listener(void *context, const char *name, const struct record *record,
                                    struct problem *problem);
void store_listen(struct store *store, enum record_kind kind, record_listener *take, /* or NULL */
                  void *context);

/*
 * After ST_OK the listeners have heard every change made before the call. While it fails to reach
 * the database, writes fail at once. *written_back gets the number of changes that the database had
 * lost and this node has put back, since the last call.
 */
MUST_CHECK enum status store_catch_up(struct store *store, uint64_t *written_back,
                                      struct problem *problem);

/* A descriptor that the next write by any node makes readable, or -1. For one thread only. */
int store_watch(struct store *store, bool may_connect);

/* XChaCha20-Poly1305. `binding` says what the secret is; unsealing needs the same words. */
MUST_CHECK enum status store_seal(const struct store *store, struct buffer *sealed,
                                  struct bytes plain, const char *binding, struct problem *problem);
MUST_CHECK enum status store_unseal(const struct store *store, struct secret **plain,
                                    struct bytes sealed, const char *binding,
                                    struct problem *problem);

/* The 32 bytes, in locked memory, that chain the audit log. They outlive a change of master key. */
struct bytes store_audit_key(const struct store *store);
