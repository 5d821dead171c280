/* Making, listing and revoking tokens for a caller. All belong on LANE_STORE. */
#pragma once

#include "daemon/service/call.h"

#define ADMIN_TOKEN_NAME "admin"
#define ADMIN_TOKEN_FILE "admin.token"

/* `grants` has `allow`, `keys` and `rate`. Release the token; wipe the text. */
MUST_CHECK enum status token_admin_create(struct call *call, struct token **out,
                                          char text[static TOKEN_TEXT_SIZE], const char *name,
                                          const struct members *grants, uint32_t ttl);
MUST_CHECK enum status token_admin_list(struct call *call,
                                        void (*visit)(void *context, const struct token *token),
                                        void *context);
MUST_CHECK enum status token_admin_revoke(struct call *call, const char *name);

/* If the store has no token, makes "admin" and writes it to admin.token in the folder. */
MUST_CHECK enum status token_admin_first_start(struct service *service, const char *folder,
                                               struct problem *problem);

/* Likewise, in place of any token of that name, in a store that is not being served from. */
MUST_CHECK enum status token_admin_replace(struct store *store, const char *folder,
                                           struct problem *problem);
