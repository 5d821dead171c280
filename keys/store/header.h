/* The store's header: its format version, and its working keys sealed under the master key. */
#pragma once

#include "core/base/buffer.h"
#include "keys/store/seal.h"

#define STORE_FORMAT 1

/* Random and independent; stored in this order. Keep them in locked memory. */
struct store_keys {
    uint8_t seal[SEAL_KEY_SIZE];   /* secrets inside records */
    uint8_t tag[SEAL_KEY_SIZE];    /* each record */
    uint8_t sum[SEAL_KEY_SIZE];    /* each record's term in the ledger */
    uint8_t ledger[SEAL_KEY_SIZE]; /* the ledger itself */
    uint8_t audit[SEAL_KEY_SIZE];  /* the only one that outlives a change of master key */
};

/* How the master key comes about. { 0 }: it is given. */
struct derivation {
    bool from_passphrase; /* by Argon2id, with what follows */
    uint32_t passes;
    uint32_t kibibytes;
    uint8_t salt[16];
};

MUST_CHECK enum status header_write(struct buffer *out, const struct store_keys *keys,
                                    const struct derivation *derivation,
                                    const uint8_t master_key[static SEAL_KEY_SIZE],
                                    struct problem *problem);

/* Needs no key, and so is not authentic until header_read succeeds. */
MUST_CHECK enum status header_derivation(struct derivation *out, struct bytes stored,
                                         struct problem *problem);

/* ST_STORE_DAMAGED, ST_UNSUPPORTED for a newer format, or ST_WRONG_MASTER_KEY. */
MUST_CHECK enum status header_read(struct store_keys *keys, struct bytes stored,
                                   const uint8_t master_key[static SEAL_KEY_SIZE],
                                   struct problem *problem);
