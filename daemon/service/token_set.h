/* Every token, in memory over the store. Looking one up never waits for a write. */
#pragma once

#include "daemon/service/token.h"
#include "keys/store/store.h"

#define TOKENS_MAX 100000
#define TOKEN_TEXT_SIZE 48 /* swx_, 256 bits in base64url, and a NUL */

struct token_set;

MUST_CHECK enum status token_set_open(struct token_set **out, struct store *store,
                                      struct problem *problem);
void token_set_close(struct token_set *set); /* takes NULL */

size_t token_set_count(struct token_set *set);

/* The token with this text, expired or not, retained; or NULL. */
struct token *token_set_find(struct token_set *set, struct bytes text);

/* In the order of their names. */
MUST_CHECK enum status token_set_each(struct token_set *set,
                                      void (*visit)(void *context, const struct token *token),
                                      void *context, struct problem *problem);

/* Gives a new token its text, and its times from `ttl` seconds (0: it never expires). */
MUST_CHECK enum status token_mint(struct token *token, uint32_t ttl,
                                  char text[static TOKEN_TEXT_SIZE], struct problem *problem);

/* These write to the store, and so belong on a slow lane. The set takes its own reference. */
MUST_CHECK enum status token_set_add(struct token_set *set, struct token *token,
                                     struct problem *problem);
MUST_CHECK enum status token_set_revoke(struct token_set *set, const char *name,
                                        struct problem *problem);
