#include "daemon/http/peer.h"

#include <arpa/inet.h>
#include <poll.h>
#include <string.h>

#include "daemon/process/clock.h"

/* Checking deadlines walks every connection, so it is not done more often than this. */
#define SWEEP_INTERVAL (100 * NANOS_PER_MILLI)

static void describe(char text[static PEER_ADDRESS_SIZE], const struct sockaddr *address)
{
    const void *host = NULL;

    if (address != NULL && address->sa_family == AF_INET)
        host = &((const struct sockaddr_in *)(const void *)address)->sin_addr;
    else if (address != NULL && address->sa_family == AF_INET6)
        host = &((const struct sockaddr_in6 *)(const void *)address)->sin6_addr;
    if (host == NULL || inet_ntop(address->sa_family, host, text, PEER_ADDRESS_SIZE) == NULL)
        memcpy(text, "unix", sizeof "unix");
}

static void attach(struct peers *peers, struct peer *peer)
{
    peer->previous = peers->last;
    peer->next = NULL;
    *(peers->last == NULL ? &peers->first : &peers->last->next) = peer;
    peers->last = peer;
}

static void detach(struct peers *peers, struct peer *peer)
{
    *(peer->previous == NULL ? &peers->first : &peer->previous->next) = peer->next;
    *(peer->next == NULL ? &peers->last : &peer->next->previous) = peer->previous;
}

struct peer *peers_add(struct peers *peers, int fd, const struct sockaddr *address)
{
    struct peer *peer = malloc(sizeof *peer);

    if (peer == NULL)
        return NULL;
    *peer = (struct peer){ .fd = fd, .deadline = NEVER };
    describe(peer->address, address);
    attach(peers, peer);
    peers->count++;
    return peer;
}

void peers_remove(struct peers *peers, struct peer *peer)
{
    detach(peers, peer);
    free(peer);
    if (--peers->count == 0)
        peers->next_deadline = NEVER;
}

void peers_set_deadline(struct peers *peers, struct peer *peer, int64_t deadline)
{
    peer->idle = false;
    peer->deadline = deadline;
    if (deadline < peers->next_deadline)
        peers->next_deadline = deadline;
}

void peers_set_idle(struct peers *peers, struct peer *peer, int64_t deadline)
{
    peers_set_deadline(peers, peer, deadline);
    peer->idle = true;
    detach(peers, peer);
    attach(peers, peer);
}

/*
 * libmicrohttpd waits for an edge after a short read, so it misses an end that came with the last
 * bytes. Shutting down the side that has ended already makes a new edge.
 */
void peer_notice_end(const struct peer *peer)
{
    struct pollfd watched = { .fd = peer->fd, .events = POLLRDHUP };

    if (poll(&watched, 1, 0) > 0)
        (void)shutdown(peer->fd, SHUT_RD); /* fails only if the connection has ended already */
}

static void cut_off(struct peer *peer)
{
    (void)shutdown(peer->fd, SHUT_RDWR); /* fails only if the connection has ended already */
    peer->idle = false;
    peer->unread_body = false;
    peer->deadline = NEVER;
}

void peers_expire(struct peers *peers, int64_t now)
{
    int64_t soonest = NEVER;

    if (now < peers->next_deadline)
        return;
    for (struct peer *peer = peers->first; peer != NULL; peer = peer->next) {
        if (peer->deadline <= now)
            cut_off(peer);
        else if (peer->deadline < soonest)
            soonest = peer->deadline;
    }
    peers->next_deadline = soonest < now + SWEEP_INTERVAL ? now + SWEEP_INTERVAL : soonest;
}

bool peers_evict(struct peers *peers, int64_t idle_due, int64_t busy_due)
{
    struct peer *idlest = NULL;
    struct peer *slowest = NULL;

    for (struct peer *peer = peers->first; peer != NULL; peer = peer->next) {
        if (peer->idle && idlest == NULL) {
            idlest = peer;
            if (peer->deadline < idle_due)
                break;
        } else if (!peer->idle && peer->deadline < busy_due) {
            slowest = peer;
            busy_due = peer->deadline;
        }
    }
    bool idle_long = idlest != NULL && idlest->deadline < idle_due;
    struct peer *chosen = idle_long || slowest == NULL ? idlest : slowest;
    if (chosen != NULL)
        cut_off(chosen);
    return chosen != NULL;
}

void peers_hurry(struct peers *peers, int64_t idle_deadline, int64_t busy_deadline)
{
    for (struct peer *peer = peers->first; peer != NULL; peer = peer->next) {
        int64_t deadline = peer->idle ? idle_deadline : busy_deadline;

        if (peer->deadline == NEVER)
            continue;
        peer_notice_end(peer);
        if (deadline < peer->deadline)
            peer->deadline = deadline;
    }
    peers->next_deadline = 0;
}
