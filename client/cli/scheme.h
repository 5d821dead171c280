/* How a file reaches the daemon under one key: as a digest where possible, or else whole. */
#pragma once

#include "client/cli/command.h"
#include "client/cli/input.h"
#include "core/hash/hash.h"

/* A longer message goes as a raw body of its own, not in JSON. */
#define INLINE_MESSAGE_MAX ((size_t)1 << 20)

enum scheme_form {
    FORM_DIGEST,
    FORM_MU,
    FORM_WHOLE,
    FORM_RECOVERABLE, /* whole, and the signature carries its start */
};

struct scheme {
    enum scheme_form form;
    const struct hash *hash; /* NULL if the key takes none */
    json_t *reply;           /* the daemon's description */
    json_t *versions;        /* FORM_MU: those to try, the likeliest first */
    struct bytes context;
};

/* Those that signing and verifying share. */
extern const struct option scheme_options[];

/*
 * Asks the daemon about the first operand, and writes the hash into the run's members, so that a
 * change of policy meanwhile cannot relabel a digest. Start from { 0 }, and free it in every case.
 */
MUST_CHECK enum status scheme_find(struct scheme *out, struct run *run);
void scheme_free(struct scheme *scheme);

/*
 * Reads the input, and sets the members of `item` that stand for it, unless it must go whole. A mu
 * is for the first of the versions.
 */
MUST_CHECK enum status scheme_read(const struct scheme *scheme, struct input *input, json_t *item,
                                   struct problem *problem);

static inline bool scheme_needs_message(const struct scheme *scheme)
{
    return scheme->form == FORM_WHOLE || scheme->form == FORM_RECOVERABLE;
}

/* How many bytes of a message a signature with recovery carries, at most. */
size_t scheme_capacity(const struct scheme *scheme, const json_t *members);
