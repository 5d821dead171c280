/* The listening sockets: those that the service manager passed, or else one of our own. */
#pragma once

#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "core/base/problem.h"

#define LISTENERS_MAX 16

struct listener {
    int fd;
    struct sockaddr_storage address;
    socklen_t address_len;
    char url[sizeof(struct sockaddr_un) + 16]; /* http[s]://HOST:PORT, or unix:PATH */
};

/* Starts as { 0 }. */
struct listeners {
    struct listener all[LISTENERS_MAX];
    size_t count;
    bool passed; /* they outlive this process, and so do the connections that wait in them */
    bool tls;
    const char *path; /* of a Unix socket that we made, removed on closing */
};

/*
 * Settles the addresses and binds nothing. Call it before any file is opened. `address` is
 * HOST:PORT, [IPV6]:PORT, unix:PATH, or NULL for the default.
 */
MUST_CHECK enum status listeners_choose(struct listeners *listeners, const char *address, bool tls,
                                        struct problem *problem);

/* The first that another machine might reach, or NULL. */
const struct listener *listeners_exposed(const struct listeners *listeners);

MUST_CHECK enum status listeners_open(struct listeners *listeners, struct problem *problem);
void listeners_close(struct listeners *listeners);
