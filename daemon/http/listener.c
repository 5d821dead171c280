#include "daemon/http/listener.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define UNIX_PREFIX "unix:"
#define SOCKET_FLAGS (SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK)

static enum status fail_to_listen(struct listener *listener, const char *address,
                                  struct problem *problem)
{
    int error = errno;

    listener_close(listener);
    return FAIL(problem, ST_SYSTEM, "cannot listen on %s: %s%s", address, strerror(error),
                error == EADDRINUSE ? "; stop what is there, or give another --listen" : "");
}

/* A socket that nobody listens on is what a killed daemon leaves. Any other file stays. */
static void remove_if_stale(const struct sockaddr_un *name)
{
    struct stat file;

    if (lstat(name->sun_path, &file) != 0 || !S_ISSOCK(file.st_mode))
        return;
    int probe = socket(AF_UNIX, SOCKET_FLAGS, 0);
    if (probe < 0)
        return;
    if (connect(probe, (const struct sockaddr *)name, sizeof *name) != 0 && errno == ECONNREFUSED)
        (void)unlink(name->sun_path); /* bind reports it if the file is still there */
    (void)close(probe);
}

static enum status open_unix(struct listener *listener, const char *address,
                             struct problem *problem)
{
    const char *path = address + strlen(UNIX_PREFIX);
    struct sockaddr_un name = { .sun_family = AF_UNIX };

    if (path[0] == '\0' || strlen(path) >= sizeof name.sun_path)
        return FAIL(problem, ST_BAD_REQUEST, "the path in --listen must have 1 to %zu bytes",
                    sizeof name.sun_path - 1);
    memcpy(name.sun_path, path, strlen(path));
    memcpy(listener->url, address, strlen(address) + 1);
    remove_if_stale(&name);
    if ((listener->fd = socket(AF_UNIX, SOCKET_FLAGS, 0)) < 0 ||
        bind(listener->fd, (struct sockaddr *)&name, sizeof name) != 0)
        return fail_to_listen(listener, address, problem);
    listener->path = path;
    if (chmod(path, 0660) != 0 || listen(listener->fd, SOMAXCONN) != 0)
        return fail_to_listen(listener, address, problem);
    return ST_OK;
}

static enum status resolve(struct addrinfo **out, const char *address, struct problem *problem)
{
    const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
    const char *colon = strrchr(address, ':');
    const char *port = colon == NULL ? "" : colon + 1;
    size_t host_len = colon == NULL ? 0 : (size_t)(colon - address);
    size_t brackets = host_len > 2 && address[0] == '[' && colon[-1] == ']';
    char host[256] = "";

    if (host_len == 0 || host_len >= sizeof host || port[0] == '\0' ||
        port[strspn(port, "0123456789")] != '\0' || strtoul(port, NULL, 10) > UINT16_MAX ||
        strchr(address, '/') != NULL)
        return FAIL(problem, ST_BAD_REQUEST, "--listen takes HOST:PORT or unix:PATH, not \"%s\"",
                    address);
    memcpy(host, address + brackets, host_len - 2 * brackets);
    int error = getaddrinfo(host, port, &hints, out);
    if (error != 0)
        return FAIL(problem, ST_SYSTEM, "cannot listen on %s: %s", address, gai_strerror(error));
    return ST_OK;
}

static bool describe_bound(struct listener *listener)
{
    struct sockaddr_storage bound = { 0 };
    socklen_t len = sizeof bound;
    char host[INET6_ADDRSTRLEN + 16];
    char port[8];

    if (getsockname(listener->fd, (struct sockaddr *)&bound, &len) != 0 ||
        getnameinfo((struct sockaddr *)&bound, len, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;
    bool v6 = bound.ss_family == AF_INET6;
    return snprintf(listener->url, sizeof listener->url, "http://%s%s%s:%s", v6 ? "[" : "", host,
                    v6 ? "]" : "", port) > 0;
}

static enum status open_tcp(struct listener *listener, const char *address, struct problem *problem)
{
    const int on = 1;
    struct addrinfo *found = NULL;
    enum status st = resolve(&found, address, problem);

    if (st != ST_OK)
        return st;
    if ((listener->fd = socket(found->ai_family, SOCKET_FLAGS, 0)) < 0 ||
        setsockopt(listener->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(listener->fd, found->ai_addr, found->ai_addrlen) != 0 ||
        listen(listener->fd, SOMAXCONN) != 0 || !describe_bound(listener))
        st = fail_to_listen(listener, address, problem);
    freeaddrinfo(found);
    return st;
}

enum status listener_open(struct listener *listener, const char *address, struct problem *problem)
{
    *listener = (struct listener){ .fd = -1 };
    if (strncmp(address, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0)
        return open_unix(listener, address, problem);
    return open_tcp(listener, address, problem);
}

void listener_close(struct listener *listener)
{
    if (listener->path != NULL)
        (void)unlink(listener->path); /* the next start removes it if this fails */
    if (listener->fd >= 0)
        (void)close(listener->fd);
    listener->fd = -1;
    listener->path = NULL;
}
