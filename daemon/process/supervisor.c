#include "daemon/process/supervisor.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/process/log.h"

/* Microseconds with this many digits still fit in nanoseconds, with room to add the time. */
#define DIGITS_MAX 15

/* 0 if it is unset or not a number. */
static int64_t number_in(const char *variable)
{
    const char *text = secure_getenv(variable);

    if (text == NULL || strlen(text) > DIGITS_MAX || text[strspn(text, "0123456789")] != '\0')
        return 0;
    return strtoll(text, NULL, 10);
}

size_t supervisor_passed_sockets(void)
{
    return number_in("LISTEN_PID") == getpid() ? (size_t)number_in("LISTEN_FDS") : 0;
}

int64_t supervisor_watchdog_period(void)
{
    int64_t watched = number_in("WATCHDOG_PID");

    return watched == 0 || watched == getpid() ? number_in("WATCHDOG_USEC") * 1000 : 0;
}

/* Returns 0 or an errno. */
static int send_datagram(const char *path, const char *text)
{
    /* A manager that is busy may fill its queue, but must not hold up new connections for long. */
    const struct timeval patience = { .tv_sec = 5 };
    struct sockaddr_un name = { .sun_family = AF_UNIX };
    size_t path_len = strlen(path);

    if (path_len >= sizeof name.sun_path)
        return ENAMETOOLONG;
    memcpy(name.sun_path, path, path_len);
    if (path[0] == '@')
        name.sun_path[0] = '\0'; /* an abstract name */
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return errno;
    bool sent = setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
                sendto(fd, text, strlen(text), MSG_NOSIGNAL, (struct sockaddr *)&name,
                       (socklen_t)(offsetof(struct sockaddr_un, sun_path) + path_len)) >= 0;
    int error = sent ? 0 : errno;
    (void)close(fd);
    return error;
}

void supervisor_notify(const char *state)
{
    const char *path = secure_getenv("NOTIFY_SOCKET");
    int error = path == NULL || path[0] == '\0' ? 0 : send_datagram(path, state);

    if (error != 0)
        log_line("cannot send %s to the service manager at %s: %s", state, path, strerror(error));
}
