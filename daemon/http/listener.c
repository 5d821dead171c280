#include "daemon/http/listener.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/process/log.h"
#include "daemon/process/supervisor.h"

#define DEFAULT_ADDRESS "127.0.0.1:8741"
#define UNIX_PREFIX "unix:"
#define SOCKET_FLAGS (SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK)

static const struct sockaddr_un *unix_name(const struct listener *listener)
{
    return listener->address.ss_family == AF_UNIX ? (const void *)&listener->address : NULL;
}

static bool describe(struct listener *listener, bool tls)
{
    const struct sockaddr_un *name = unix_name(listener);
    bool v6 = listener->address.ss_family == AF_INET6;
    char host[INET6_ADDRSTRLEN + 16];
    char port[8];

    if (name != NULL) {
        int abstract = name->sun_path[0] == '\0';

        return snprintf(listener->url, sizeof listener->url, UNIX_PREFIX "%s%.*s",
                        abstract ? "@" : "", (int)sizeof name->sun_path - abstract,
                        name->sun_path + abstract) > 0;
    }
    return getnameinfo((struct sockaddr *)&listener->address, listener->address_len, host,
                       sizeof host, port, sizeof port, NI_NUMERICHOST | NI_NUMERICSERV) == 0 &&
           snprintf(listener->url, sizeof listener->url, "%s://%s%s%s:%s", tls ? "https" : "http",
                    v6 ? "[" : "", host, v6 ? "]" : "", port) > 0;
}

static bool describe_bound(struct listener *listener, bool tls)
{
    listener->address_len = sizeof listener->address;
    return getsockname(listener->fd, (struct sockaddr *)&listener->address,
                       &listener->address_len) == 0 &&
           describe(listener, tls);
}

static bool has_option(int fd, int option, int wanted)
{
    int value = 0;
    socklen_t len = sizeof value;

    return getsockopt(fd, SOL_SOCKET, option, &value, &len) == 0 && value == wanted;
}

static enum status adopt_passed(struct listeners *listeners, size_t count, struct problem *problem)
{
    if (count > LISTENERS_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "%zu sockets were passed, and the limit is %d", count,
                    LISTENERS_MAX);
    listeners->passed = true;
    for (int fd = FIRST_PASSED_SOCKET; listeners->count < count; fd++) {
        struct listener *listener = &listeners->all[listeners->count];
        int flags = fcntl(fd, F_GETFL);

        listener->fd = fd;
        if (flags < 0 || !has_option(fd, SO_TYPE, SOCK_STREAM) ||
            !has_option(fd, SO_ACCEPTCONN, 1) || !describe_bound(listener, listeners->tls))
            return FAIL(problem, ST_BAD_REQUEST,
                        "passed descriptor %d is not a listening TCP or Unix socket; the socket "
                        "unit needs ListenStream= and Accept=no",
                        fd);
        if (fcntl(fd, F_SETFL, flags | O_NONBLOCK) != 0 || fcntl(fd, F_SETFD, FD_CLOEXEC) != 0)
            return FAIL(problem, ST_SYSTEM, "cannot use %s: %s", listener->url, strerror(errno));
        listeners->count++;
    }
    return ST_OK;
}

static enum status choose_unix(struct listener *listener, const char *path, struct problem *problem)
{
    struct sockaddr_un name = { .sun_family = AF_UNIX };

    if (path[0] == '\0' || strlen(path) >= sizeof name.sun_path)
        return FAIL(problem, ST_BAD_REQUEST, "the path in --listen must have 1 to %zu bytes",
                    sizeof name.sun_path - 1);
    memcpy(name.sun_path, path, strlen(path));
    memcpy(&listener->address, &name, sizeof name);
    listener->address_len = sizeof name;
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

static enum status choose_tcp(struct listener *listener, const char *address,
                              struct problem *problem)
{
    struct addrinfo *found = NULL;
    enum status st = resolve(&found, address, problem);

    if (st != ST_OK)
        return st;
    memcpy(&listener->address, found->ai_addr, found->ai_addrlen);
    listener->address_len = found->ai_addrlen;
    freeaddrinfo(found);
    return ST_OK;
}

enum status listeners_choose(struct listeners *listeners, const char *address, bool tls,
                             struct problem *problem)
{
    struct listener *own = &listeners->all[0];
    size_t passed = supervisor_passed_sockets();

    listeners->tls = tls;
    if (passed > 0) {
        if (address != NULL)
            log_line("--listen is ignored, since the service manager has passed sockets");
        return adopt_passed(listeners, passed, problem);
    }
    if (address == NULL)
        address = DEFAULT_ADDRESS;
    enum status st = strncmp(address, UNIX_PREFIX, strlen(UNIX_PREFIX)) == 0
                         ? choose_unix(own, address + strlen(UNIX_PREFIX), problem)
                         : choose_tcp(own, address, problem);
    if (st != ST_OK)
        return st;
    if (!describe(own, tls))
        return FAIL(problem, ST_SYSTEM, "cannot listen on %s: not an IP address", address);
    own->fd = -1;
    listeners->count = 1;
    return ST_OK;
}

static bool is_local(const struct sockaddr_storage *address)
{
    const struct in_addr *v4 = &((const struct sockaddr_in *)(const void *)address)->sin_addr;
    const struct in6_addr *v6 = &((const struct sockaddr_in6 *)(const void *)address)->sin6_addr;

    if (address->ss_family == AF_INET)
        return ntohl(v4->s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    if (address->ss_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(v6) ||
               (IN6_IS_ADDR_V4MAPPED(v6) && v6->s6_addr[12] == IN_LOOPBACKNET);
    return address->ss_family == AF_UNIX;
}

const struct listener *listeners_exposed(const struct listeners *listeners)
{
    for (size_t i = 0; i < listeners->count; i++) {
        if (!is_local(&listeners->all[i].address))
            return &listeners->all[i];
    }
    return NULL;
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

static bool open_own(struct listeners *listeners)
{
    struct listener *own = &listeners->all[0];
    const struct sockaddr_un *name = unix_name(own);
    const int on = 1;

    if (name != NULL)
        remove_if_stale(name);
    if ((own->fd = socket(own->address.ss_family, SOCKET_FLAGS, 0)) < 0 ||
        setsockopt(own->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(own->fd, (struct sockaddr *)&own->address, own->address_len) != 0)
        return false;
    if (name != NULL) {
        listeners->path = name->sun_path;
        if (chmod(name->sun_path, 0660) != 0)
            return false;
    }
    return listen(own->fd, SOMAXCONN) == 0 && describe_bound(own, listeners->tls);
}

enum status listeners_open(struct listeners *listeners, struct problem *problem)
{
    if (listeners->passed || open_own(listeners))
        return ST_OK;
    int error = errno;
    return FAIL(problem, ST_SYSTEM, "cannot listen on %s: %s%s", listeners->all[0].url,
                strerror(error),
                error == EADDRINUSE ? "; stop what is there, or give another --listen" : "");
}

void listeners_close(struct listeners *listeners)
{
    if (listeners->path != NULL)
        (void)unlink(listeners->path); /* the next start removes it if this fails */
    for (size_t i = 0; i < listeners->count; i++) {
        if (listeners->all[i].fd >= 0)
            (void)close(listeners->all[i].fd);
    }
    *listeners = (struct listeners){ 0 };
}
