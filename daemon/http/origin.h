/* Who made a request, for the audit log: the peer, or whoever a trusted proxy says. */
#pragma once

#include "daemon/http/exchange.h"
#include "daemon/http/loop.h"

#define REQUEST_ID_MAX 128

struct origin {
    char client[PEER_ADDRESS_SIZE];      /* an address, or "unix" */
    char request_id[REQUEST_ID_MAX + 1]; /* empty if there is none */
};

/* Needs only exchange->connection to be set. */
void origin_find(struct origin *out, const struct loop *loop, const struct peer *peer,
                 const struct exchange *exchange);
