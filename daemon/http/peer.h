/* An HTTP thread's connections, each with a deadline: libmicrohttpd's own only sees idleness. */
#pragma once

#include <sys/socket.h>

#include "daemon/work/mailbox.h"

#define PEER_ADDRESS_SIZE 48

struct peer {
    int fd;
    int64_t deadline; /* NEVER while the daemon is the one at work */
    bool idle;        /* between requests */
    bool unread_body; /* it was refused while it may still be sending */
    char address[PEER_ADDRESS_SIZE];
    struct peer *previous, *next;
};

/* In the order in which they were last active. */
struct peers {
    struct peer *first, *last;
    size_t count;
    int64_t next_deadline; /* none is sooner */
};

/* Or NULL. `address` is NULL if it is not known. */
struct peer *peers_add(struct peers *peers, int fd, const struct sockaddr *address);
void peers_remove(struct peers *peers, struct peer *peer);

void peers_set_deadline(struct peers *peers, struct peer *peer, int64_t deadline);
void peers_set_idle(struct peers *peers, struct peer *peer, int64_t deadline);

/* Makes libmicrohttpd see the end of the input, if the client has sent it. No input is lost. */
void peer_notice_end(const struct peer *peer);

/* These shut sockets down; whoever reads them then sees the end, and removes the peers. */
void peers_expire(struct peers *peers, int64_t now);

/*
 * Chooses the longest idle if its deadline is before `idle_due`, else the request furthest behind
 * if its deadline is before `busy_due`, else the longest idle: so newcomers do not push each other
 * out while others stall. False if there is none to choose.
 */
bool peers_evict(struct peers *peers, int64_t idle_due, int64_t busy_due);

/* Brings deadlines forward, for a shutdown. */
void peers_hurry(struct peers *peers, int64_t idle_deadline, int64_t busy_deadline);
