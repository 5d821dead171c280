/* A listening socket. */
#pragma once

#include <sys/un.h>

#include "core/base/problem.h"

struct listener {
    int fd;
    char url[sizeof(struct sockaddr_un) + 16]; /* http://HOST:PORT as bound, or unix:PATH */
    const char *path;                          /* of a Unix socket, removed on closing */
};

/* `address` is HOST:PORT, [IPV6]:PORT or unix:PATH, and must outlive the listener. */
MUST_CHECK enum status listener_open(struct listener *listener, const char *address,
                                     struct problem *problem);
void listener_close(struct listener *listener);
