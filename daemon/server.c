#include "daemon/server.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "daemon/api/api.h"
#include "daemon/http/listener.h"
#include "daemon/http/loop.h"
#include "daemon/http/watchdog.h"
#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/process/supervisor.h"
#include "daemon/service/schedule.h"
#include "daemon/transit/transit.h"

#define ACCEPTS_PER_TURN 64
#define ACCEPT_PAUSE (100 * NANOS_PER_MILLI)

/* Descriptors that connections leave for the store, the logs, and each thread's own. */
#define SPARE_FILES 64
#define SPARE_FILES_PER_LOOP 80

static const struct dialect *const dialects[] = { &transit_dialect, &transit_sys_dialect,
                                                  &transit_auth_dialect, &api_dialect, NULL };

struct server {
    struct mailbox mailbox;
    int signals;
    struct listeners listeners;
    struct tls_files tls; /* until the HTTP threads have started */
    int64_t accept_from;
    struct service *service;
    struct loop **loops;
    size_t loop_count;
    struct watchdog *watchdog;
};

static bool fill_signal_set(sigset_t *set)
{
    return sigemptyset(set) == 0 && sigaddset(set, SIGTERM) == 0 && sigaddset(set, SIGINT) == 0 &&
           sigaddset(set, SIGHUP) == 0;
}

enum status server_block_signals(struct problem *problem)
{
    sigset_t set;

    if (!fill_signal_set(&set) || pthread_sigmask(SIG_BLOCK, &set, NULL) != 0 ||
        signal(SIGPIPE, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR)
        return FAIL(problem, ST_SYSTEM, "cannot set up signals: %s", strerror(errno));
    return ST_OK;
}

/* Raises the limit on open files as far as it may, and says how many connections fit. */
static size_t connections_allowed(size_t wanted, size_t loops)
{
    size_t spare = SPARE_FILES + loops * SPARE_FILES_PER_LOOP;
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return wanted;
    const struct rlimit raised = { files.rlim_max, files.rlim_max };
    if (files.rlim_cur < files.rlim_max && setrlimit(RLIMIT_NOFILE, &raised) == 0)
        files = raised;
    if (files.rlim_cur >= wanted + spare)
        return wanted;
    size_t allowed = files.rlim_cur > 2 * spare ? files.rlim_cur - spare : files.rlim_cur / 2;
    log_line("the limit on open files allows only %zu connections", allowed);
    return allowed;
}

static enum status start_loops(struct server *server, const struct options *options,
                               struct problem *problem)
{
    size_t count =
        options->http_threads != 0 ? options->http_threads : (server->service->workers + 1) / 2;
    const struct http_settings settings = {
        .service = server->service,
        .dialects = dialects,
        .timeout = options->timeout * NANOS_PER_SECOND,
        .connections = (connections_allowed(options->connections, count) + count - 1) / count,
        .proxies = &options->proxies,
        .tls = server->listeners.tls ? &server->tls : NULL,
    };

    transit_set_mount(options->transit_mount);
    server->loops = calloc(count, sizeof(struct loop *));
    if (server->loops == NULL)
        return FAIL_NO_MEMORY(problem);
    for (; server->loop_count < count; server->loop_count++) {
        enum status st = loop_start(&server->loops[server->loop_count], &settings, problem);

        if (st != ST_OK)
            return st;
    }
    return ST_OK;
}

/* Before the store is touched, so that a mistake here leaves nothing behind. */
static enum status choose_transport(struct server *server, const struct options *options,
                                    struct problem *problem)
{
    bool tls = options->tls_cert != NULL;
    enum status st = listeners_choose(&server->listeners, options->listen, tls, problem);

    if (st != ST_OK)
        return st;
    if (tls)
        return tls_files_read(&server->tls, options->tls_cert, options->tls_key, problem);
    const struct listener *exposed = listeners_exposed(&server->listeners);
    if (exposed != NULL && !options->allow_plain_http)
        return FAIL(
            problem, ST_BAD_REQUEST,
            "%s is not loopback, so tokens and keys would cross the network in the clear; "
            "give --tls-cert and --tls-key, or --allow-plain-http if the network is private",
            exposed->url);
    return ST_OK;
}

static void announce(const struct server *server)
{
    log_line("version %s; back end %s; workers: %zu; keys: %zu", SEALWAX_VERSION,
             server->service->backend->name, server->service->workers,
             keyring_count(server->service->ring));
    for (size_t i = 0; i < server->listeners.count; i++)
        log_line("listening on %s", server->listeners.all[i].url);
    supervisor_notify("READY=1");
}

static enum status start(struct server *server, const struct options *options,
                         struct workspace *workspace, struct problem *problem)
{
    enum status st = ST_OK;
    sigset_t set;

    if ((st = choose_transport(server, options, problem)) != ST_OK ||
        (st = mailbox_init(&server->mailbox, problem)) != ST_OK)
        return st;
    if (!fill_signal_set(&set) || (server->signals = signalfd(-1, &set, SFD_CLOEXEC)) < 0)
        return FAIL(problem, ST_SYSTEM, "cannot wait for signals: %s", strerror(errno));
    if ((st = service_open(&server->service, &options->service, &server->mailbox, workspace,
                           problem)) != ST_OK ||
        (st = start_loops(server, options, problem)) != ST_OK ||
        (st = listeners_open(&server->listeners, problem)) != ST_OK ||
        (st = watchdog_open(&server->watchdog, server->loops, server->loop_count,
                            server->service->pool, &server->mailbox, problem)) != ST_OK)
        return st;
    tls_files_free(&server->tls);
    locked_thread_wipe_stack();
    announce(server);
    return ST_OK;
}

static struct loop *least_loaded(const struct server *server)
{
    struct loop *best = server->loops[0];

    for (size_t i = 1; i < server->loop_count; i++) {
        if (atomic_load(&server->loops[i]->load) < atomic_load(&best->load))
            best = server->loops[i];
    }
    return best;
}

static void accept_waiting(struct server *server, const struct listener *listener, size_t most)
{
    for (size_t i = 0; i < most; i++) {
        struct sockaddr_storage address = { 0 };
        socklen_t len = sizeof address;
        int fd =
            accept4(listener->fd, (struct sockaddr *)&address, &len, SOCK_CLOEXEC | SOCK_NONBLOCK);

        if (fd >= 0) {
            loop_adopt(least_loaded(server), fd, &address, len);
        } else if (errno != ECONNABORTED && errno != EINTR) {
            /* Out of descriptors or memory: the socket stays readable, and poll would spin. */
            if (errno != EAGAIN)
                server->accept_from = clock_now() + ACCEPT_PAUSE;
            return;
        }
    }
}

/* False if the signal says to stop. */
static bool take_signal(struct server *server)
{
    struct signalfd_siginfo received;

    if (read(server->signals, &received, sizeof received) != sizeof received ||
        received.ssi_signo != SIGHUP)
        return false;
    audit_reopen(server->service->audit);
    return true;
}

static int64_t sooner(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static enum status serve(struct server *server, struct problem *problem)
{
    enum {
        SIGNALS,
        MAILBOX,
        LISTENERS
    };
    const struct listeners *listeners = &server->listeners;
    struct pollfd watched[LISTENERS + LISTENERS_MAX] = {
        [SIGNALS] = { .fd = server->signals, .events = POLLIN },
        [MAILBOX] = { .fd = server->mailbox.bell, .events = POLLIN },
    };

    for (size_t i = 0; i < listeners->count; i++)
        watched[LISTENERS + i] = (struct pollfd){ .fd = listeners->all[i].fd, .events = POLLIN };
    for (;;) {
        int64_t deadline =
            sooner(schedule_run(server->service->schedule), watchdog_run(server->watchdog));
        int64_t now = clock_now();
        bool paused = now < server->accept_from;
        size_t accepting = paused ? 0 : listeners->count;

        if (paused)
            deadline = sooner(deadline, server->accept_from);
        if (poll(watched, LISTENERS + accepting, clock_millis_until(deadline, now)) < 0) {
            if (errno == EINTR)
                continue;
            return FAIL(problem, ST_SYSTEM, "cannot wait for connections: %s", strerror(errno));
        }
        if (watched[SIGNALS].revents != 0 && !take_signal(server))
            break;
        if (watched[MAILBOX].revents != 0)
            mailbox_open_all(&server->mailbox);
        for (size_t i = 0; i < accepting; i++) {
            if (watched[LISTENERS + i].revents != 0)
                accept_waiting(server, &listeners->all[i], ACCEPTS_PER_TURN);
        }
    }
    supervisor_notify("STOPPING=1");

    /* Waiting clients think they are connected. A passed socket keeps them for the next start. */
    if (!listeners->passed)
        accept_waiting(server, &listeners->all[0], SOMAXCONN);
    return ST_OK;
}

/* In the order that lets accepted work finish: no suspended connection may outlive its loop. */
static void stop(struct server *server)
{
    listeners_close(&server->listeners);
    tls_files_free(&server->tls);
    for (size_t i = 0; i < server->loop_count; i++)
        loop_ask_to_stop(server->loops[i]);
    for (size_t i = 0; i < server->loop_count; i++)
        loop_join(server->loops[i]);
    service_stop_threads(server->service);
    for (size_t i = 0; i < server->loop_count; i++)
        loop_free(server->loops[i]);
    free(server->loops);
    watchdog_close(server->watchdog);
    service_close(server->service);
    if (server->signals >= 0)
        (void)close(server->signals);
    mailbox_destroy(&server->mailbox);
}

enum status server_run(const struct options *options, struct workspace *workspace,
                       struct problem *problem)
{
    struct server server = { .signals = -1, .mailbox.bell = -1 };
    enum status st = start(&server, options, workspace, problem);

    if (st == ST_OK)
        st = serve(&server, problem);
    stop(&server);
    return st;
}
