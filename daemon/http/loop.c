#include "daemon/http/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sodium.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/http/request.h"
#include "daemon/process/clock.h"
#include "daemon/process/sync.h"

#define LOOP_STACK_SIZE ((size_t)128 * 1024)

/* Headers must fit. libmicrohttpd clears it after each request, and idle connections hold it. */
#define CONNECTION_MEMORY ((size_t)16 * 1024)

/* In time-outs: longer than a proxy keeps an idle connection, so that the proxy closes first. */
#define IDLE_TIMEOUTS 3

/* At a shutdown, a request that is already on its way gets this long to arrive. */
#define STOP_GRACE (200 * NANOS_PER_MILLI)

/* When connections run out, one that has been quiet for this long is the first to go. */
#define EVICTION_GRACE NANOS_PER_SECOND

#define LINGER_TIME (5 * NANOS_PER_SECOND)
#define LINGERING_MAX 64

struct arrival {
    struct letter letter;
    struct loop *loop;
    int fd;
    struct sockaddr_storage address;
    socklen_t address_len;
};

static bool watch(const struct loop *loop, int fd, void *what)
{
    struct epoll_event event = { .events = EPOLLIN, .data.ptr = what };

    return epoll_ctl(loop->epoll, EPOLL_CTL_ADD, fd, &event) == 0;
}

static void stop_lingering(struct loop *loop, struct peer *peer)
{
    (void)epoll_ctl(loop->epoll, EPOLL_CTL_DEL, peer->fd, NULL); /* it may not have been added */
    (void)close(peer->fd);
    peers_remove(&loop->lingering, peer);
}

/*
 * RFC 9112, 9.6: closing a socket with unread bytes resets it, and the client that is still sending
 * a refused body would never see why. So a copy of the socket stays open, and is read, for a while.
 */
static void linger(struct loop *loop, int fd)
{
    int copy = loop->lingering.count < LINGERING_MAX ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1;
    struct peer *peer = copy < 0 ? NULL : peers_add(&loop->lingering, copy, NULL);

    if (peer == NULL) {
        if (copy >= 0)
            (void)close(copy);
        return;
    }
    peers_set_deadline(&loop->lingering, peer, loop->now + LINGER_TIME);
    if (!watch(loop, copy, peer))
        stop_lingering(loop, peer);
}

static void discard_input(struct loop *loop, struct peer *peer)
{
    uint8_t discarded[16 * 1024];
    ssize_t len = recv(peer->fd, discarded, sizeof discarded, MSG_DONTWAIT);

    sodium_memzero(discarded, sizeof discarded);
    if (len == 0 || (len < 0 && errno != EAGAIN) || peer->deadline == NEVER)
        stop_lingering(loop, peer);
}

int64_t loop_idle_deadline(const struct loop *loop)
{
    return loop->now +
           (loop->stop_by == NEVER ? IDLE_TIMEOUTS * loop->settings.timeout : STOP_GRACE);
}

static void on_connection(void *context, struct MHD_Connection *connection, void **slot,
                          enum MHD_ConnectionNotificationCode event)
{
    struct loop *loop = context;
    struct peer *peer = *slot;

    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        const union MHD_ConnectionInfo *from =
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);

        *slot = peer = peers_add(&loop->peers, fd, from == NULL ? NULL : from->client_addr);
        if (peer == NULL) {
            (void)shutdown(fd, SHUT_RDWR);
            return;
        }
        peers_set_idle(&loop->peers, peer, loop_idle_deadline(loop));
        atomic_fetch_add(&loop->load, 1);
        atomic_fetch_add(&loop->settings.service->metrics.connections, 1);
    } else if (peer != NULL) {
        if (peer->unread_body && loop->stop_by == NEVER)
            linger(loop, peer->fd);
        peers_remove(&loop->peers, peer);
        atomic_fetch_sub(&loop->settings.service->metrics.connections, 1);
        atomic_fetch_sub(&loop->load, 1);
    }
}

static bool make_room(struct loop *loop)
{
    return loop->peers.count < loop->settings.connections ||
           peers_evict(&loop->peers, loop_idle_deadline(loop) - EVICTION_GRACE,
                       loop->now + loop->settings.timeout - EVICTION_GRACE);
}

/* Ends a TCP connection whose peer has stopped reading. A Unix socket has only its deadline. */
static void limit_stalls(const struct loop *loop, int fd)
{
    unsigned millis = (unsigned)(loop->settings.timeout / NANOS_PER_MILLI);

    (void)setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &millis, sizeof millis);
}

static void on_arrival(struct letter *letter)
{
    struct arrival *arrival = CONTAINER_OF(letter, struct arrival, letter);
    struct loop *loop = arrival->loop;

    limit_stalls(loop, arrival->fd);

    /* MHD_add_connection closes the socket itself if it fails. */
    if (make_room(loop))
        (void)MHD_add_connection(loop->daemon, arrival->fd, (struct sockaddr *)&arrival->address,
                                 arrival->address_len);
    else
        (void)close(arrival->fd);
    atomic_fetch_sub(&loop->load, 1);
    free(arrival);
}

void loop_adopt(struct loop *loop, int fd, const struct sockaddr_storage *address, socklen_t len)
{
    struct arrival *arrival = malloc(sizeof *arrival);

    if (arrival == NULL) {
        (void)close(fd);
        return;
    }
    *arrival = (struct arrival){ { .open = on_arrival }, loop, fd, *address, len };
    atomic_fetch_add(&loop->load, 1);
    mailbox_put(&loop->mailbox, &arrival->letter);
    mailbox_ring(&loop->mailbox);
}

static void on_stop(struct letter *letter)
{
    struct loop *loop = CONTAINER_OF(letter, struct loop, stop);

    loop->stop_by = loop->now + loop->settings.timeout;
    peers_hurry(&loop->peers, loop->now + STOP_GRACE, loop->stop_by);
    peers_hurry(&loop->lingering, loop->now, loop->now);
}

static void wait_for_events(struct loop *loop)
{
    struct epoll_event events[16];
    MHD_UNSIGNED_LONG_LONG ignored = 0;
    int64_t deadline = loop->peers.next_deadline < loop->lingering.next_deadline
                           ? loop->peers.next_deadline
                           : loop->lingering.next_deadline;

    /* No connection has a time-out of libmicrohttpd's, so it has one only with work in hand. */
    bool busy = MHD_get_timeout(loop->daemon, &ignored) == MHD_YES;
    int count = epoll_wait(loop->epoll, events, COUNT_OF(events),
                           busy ? 0 : clock_millis_until(deadline, clock_now()));
    if (count < 0 && errno != EINTR)
        abort();
    loop->now = clock_now();
    for (int i = 0; i < count; i++) {
        if (events[i].data.ptr == &loop->mailbox)
            mailbox_open_all(&loop->mailbox);
        else if (events[i].data.ptr != loop->daemon)
            discard_input(loop, events[i].data.ptr);
    }
}

static void take_turn(struct loop *loop)
{
    requests_release_finished(loop);
    if (MHD_run(loop->daemon) != MHD_YES)
        abort();
    pool_wake(loop->settings.service->pool);
}

static void run_loop(void *argument, struct workspace *workspace)
{
    struct loop *loop = argument;

    loop->desk = (struct desk){ loop->settings.service->pool, .workspace = workspace };
    while (loop->stop_by == NEVER || loop->peers.count + loop->lingering.count > 0) {
        wait_for_events(loop);
        take_turn(loop);

        /* What the desk has finished is sent at once; what that turn brings, by the next. */
        if (desk_clear(&loop->desk)) {
            take_turn(loop);
            (void)desk_clear(&loop->desk);
            requests_release_finished(loop);
        }
        peers_expire(&loop->peers, loop->now);
        peers_expire(&loop->lingering, loop->now);
    }
}

static size_t leave_escaped(void *context, struct MHD_Connection *connection, char *text)
{
    (void)context;
    (void)connection;
    return strlen(text);
}

static struct MHD_OptionItem text_option(enum MHD_OPTION option, const void *text)
{
    return (struct MHD_OptionItem){ option, 0, (void *)text };
}

static enum status start_daemon(struct loop *loop, struct problem *problem)
{
    /* The limit is ours to apply, with eviction; connections being closed count against this. */
    unsigned limit = 2 * (unsigned)loop->settings.connections + 64;
    const struct tls_files *tls = loop->settings.tls;
    struct MHD_OptionItem tls_options[4] = { { MHD_OPTION_END, 0, NULL } };

    if (tls != NULL) {
        tls_options[0] = text_option(MHD_OPTION_HTTPS_MEM_CERT, tls->certificates->data);
        tls_options[1] = text_option(MHD_OPTION_HTTPS_MEM_KEY, tls->key->data);
        tls_options[2] = text_option(MHD_OPTION_HTTPS_PRIORITIES, TLS_PRIORITIES);
    }

    /* clang-format off */
    loop->daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | MHD_ALLOW_SUSPEND_RESUME |
            (tls == NULL ? 0 : MHD_USE_TLS),
        0, NULL, NULL, request_on_data, loop,
        MHD_OPTION_NOTIFY_COMPLETED, request_on_end, loop,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, loop,
        MHD_OPTION_UNESCAPE_CALLBACK, leave_escaped, NULL,
        MHD_OPTION_CONNECTION_LIMIT, limit,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1,
        MHD_OPTION_ARRAY, tls_options,
        MHD_OPTION_END);
    /* clang-format on */
    const union MHD_DaemonInfo *info =
        loop->daemon == NULL ? NULL : MHD_get_daemon_info(loop->daemon, MHD_DAEMON_INFO_EPOLL_FD);
    if (info == NULL || (loop->epoll = epoll_create1(EPOLL_CLOEXEC)) < 0 ||
        !watch(loop, info->epoll_fd, loop->daemon) ||
        !watch(loop, loop->mailbox.bell, &loop->mailbox))
        return FAIL(problem, ST_SYSTEM, "cannot start an HTTP thread: %s", strerror(errno));
    return ST_OK;
}

enum status loop_start(struct loop **out, const struct http_settings *settings,
                       struct problem *problem)
{
    struct loop *loop = malloc(sizeof *loop);
    enum status st = ST_OK;

    if (loop == NULL)
        return FAIL_NO_MEMORY(problem);
    *loop = (struct loop){ .settings = *settings,
                           .epoll = -1,
                           .peers.next_deadline = NEVER,
                           .lingering.next_deadline = NEVER,
                           .stop_by = NEVER,
                           .stop.open = on_stop };
    const struct locked_thread_spec spec = { "http", LOOP_STACK_SIZE, settings->service->backend,
                                             run_loop, loop };
    if ((st = mailbox_init(&loop->mailbox, problem)) != ST_OK ||
        (st = start_daemon(loop, problem)) != ST_OK ||
        (st = locked_thread_start(&loop->thread, &spec, problem)) != ST_OK) {
        loop_free(loop);
        return st;
    }
    *out = loop;
    return ST_OK;
}

void loop_ask_to_stop(struct loop *loop)
{
    mailbox_put(&loop->mailbox, &loop->stop);
    mailbox_ring(&loop->mailbox);
}

void loop_join(struct loop *loop)
{
    locked_thread_join(loop->thread);
    loop->thread = NULL;
}

void loop_free(struct loop *loop)
{
    if (loop->daemon != NULL)
        MHD_stop_daemon(loop->daemon);
    if (loop->epoll >= 0)
        (void)close(loop->epoll);
    mailbox_destroy(&loop->mailbox);
    buffer_free(&loop->audit_lines);
    free(loop);
}
