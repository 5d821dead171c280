/* Requests to the daemon, over a pool of connections. Call these in a session, without the lock. */
#pragma once

#include "client/lib/connection.h"
#include "client/pkcs11/cryptoki.h"

struct remote {
    struct connection *connection;
    struct settings settings; /* a copy, since a login may change the module's */
    struct problem problem;
};

MUST_CHECK CK_RV remote_begin(struct remote *remote);

/* Gives the connection back, logs a failure, and translates it. */
CK_RV remote_end(struct remote *remote, enum status st);

static inline MUST_CHECK enum status remote_send(struct remote *remote,
                                                 const struct request *request, struct reply *reply)
{
    return connection_send(remote->connection, &remote->settings, request, reply, &remote->problem);
}

/* A return code cannot say why, so this goes to standard error if SEALWAX_DEBUG is set. */
void log_problem(const struct problem *problem);
