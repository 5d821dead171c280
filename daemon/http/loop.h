/*
 * An HTTP thread. It drives a libmicrohttpd daemon of its own from its own epoll loop, so that its
 * stack is locked, and so that a turn's requests share one wake-up and one audit write.
 */
#pragma once

#include <microhttpd.h>

#include "daemon/http/peer.h"
#include "daemon/http/proxies.h"
#include "daemon/http/route.h"
#include "daemon/http/tls.h"
#include "daemon/work/desk.h"

struct http_settings {
    struct service *service;
    const struct dialect *const *dialects; /* ends with NULL */
    int64_t timeout;                       /* nanoseconds that a client may stall a request */
    size_t connections;                    /* for each thread */
    const struct proxies *proxies;
    const struct tls_files *tls; /* NULL for plain HTTP; needed only by loop_start */
};

struct request;

struct loop {
    struct http_settings settings;
    struct mailbox mailbox;
    atomic_size_t load; /* its connections, counting those on their way */

    /* The thread's own. */
    struct locked_thread *thread;
    struct MHD_Daemon *daemon;
    int epoll;
    struct peers peers;
    struct peers lingering;
    int64_t now;
    int64_t stop_by; /* NEVER until it is told to stop */
    struct letter stop;
    struct desk desk;
    struct request *finished; /* waiting only for their audit lines to be written */
    struct buffer audit_lines;
};

MUST_CHECK enum status loop_start(struct loop **out, const struct http_settings *settings,
                                  struct problem *problem);

/* Any thread: hands over an accepted socket, which the loop will close. */
void loop_adopt(struct loop *loop, int fd, const struct sockaddr_storage *address, socklen_t len);

/* Tells the thread to finish the requests that it has, and to end. */
void loop_ask_to_stop(struct loop *loop);

/* Waits for that. The mailbox lasts until loop_free, as workers may still be ringing it. */
void loop_join(struct loop *loop);
void loop_free(struct loop *loop);

/* When a connection that has just become idle is closed. */
int64_t loop_idle_deadline(const struct loop *loop);
