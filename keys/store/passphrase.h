/* Reading a passphrase, and making a master key of it. */
#pragma once

#include "keys/memory/secret.h"
#include "keys/store/header.h"

/* As a path: a prompt if standard input is a terminal, else all of standard input. */
#define PASSPHRASE_INPUT "-"

/* Without a byte order mark or line ending. One that is new has a least length, and is asked twice.
 */
MUST_CHECK enum status passphrase_read(struct secret **out, const char *path, bool is_new,
                                       struct problem *problem);

/* Today's parameters, and a fresh salt. */
MUST_CHECK enum status passphrase_new_derivation(struct derivation *out, struct problem *problem);

MUST_CHECK enum status passphrase_derive(uint8_t key[static SEAL_KEY_SIZE], struct bytes passphrase,
                                         const struct derivation *derivation,
                                         struct problem *problem);
