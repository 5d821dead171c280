/* One bearer token: what it allows, and its stored form. Only a hash of its text is kept. */
#pragma once

#include "daemon/json/members.h"
#include "daemon/service/rate.h"
#include "daemon/work/queue.h"
#include "keys/ring/key.h"

#define TOKEN_HASH_SIZE 32
#define TOKEN_PATTERNS_MAX 256

enum permission {
    ALLOW_READ = 1 << 0,
    ALLOW_VERIFY = 1 << 1,
    ALLOW_SIGN = 1 << 2,
    ALLOW_JWT = 1 << 3,
    ALLOW_MANAGE = 1 << 4,
    ALLOW_METRICS = 1 << 5,
    ALLOW_ADMIN = 1 << 6, /* everything, on every key */
};

#define PERMISSION_COUNT 7
extern const char *const permission_names[PERMISSION_COUNT]; /* by bit */

struct token {
    char name[KEY_NAME_MAX + 1];
    uint8_t hash[TOKEN_HASH_SIZE];
    unsigned allow;
    json_t *keys; /* names; a final * matches any rest */
    time_t created;
    time_t expires; /* 0: never */
    uint64_t revision;

    /* These change while the token is shared. */
    atomic_size_t references;
    atomic_bool revoked;
    struct rate rate; /* of signatures */
    struct flow flow;
};

/* From `allow`, `keys` and `rate`. The caller sets the hash and the times. */
MUST_CHECK enum status token_new(struct token **out, const char *name,
                                 const struct members *members);

/* `allow`, `keys` and `rate` again, as members of an open object. */
void token_emit_grants(struct buffer *out, const struct token *token);

void token_encode(struct buffer *out, const struct token *token);

/* ST_UNSUPPORTED if a later release wrote the record. token_decode checks this too. */
MUST_CHECK enum status token_check_format(const char *name, struct bytes record,
                                          struct problem *problem);
MUST_CHECK enum status token_decode(struct token **out, const char *name, struct bytes record,
                                    struct problem *problem);

struct token *token_retain(struct token *token);
void token_release(struct token *token); /* takes NULL */

bool token_expired(const struct token *token, time_t now);
bool token_covers(const struct token *token, const char *key_name);
