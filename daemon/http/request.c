#include "daemon/http/request.h"

#include <sodium.h>

#include "daemon/http/body.h"
#include "daemon/http/origin.h"
#include "daemon/process/clock.h"

/* Larger bodies are parsed and hashed on LANE_BULK, where they hold up no other connection. */
#define INLINE_BODY_MAX ((size_t)256 << 10)

/* A refused body up to this size is read to its end, which keeps the connection usable. */
#define DRAINED_BODY_MAX ((uint64_t)64 << 10)

/* A body or a reply that moves more slowly than this, in bytes a second, runs out of time. */
#define SLOWEST_TRANSFER 8192

struct request {
    struct exchange exchange;
    struct loop *loop;
    struct peer *peer;
    struct origin origin;
    int64_t began;
    bool at_desk; /* and not suspended: libmicrohttpd asks again at each turn */
    bool reply_ready;
    bool begins_again; /* it has waited at its headers, which libmicrohttpd then offers again */
    struct waiter waiter;
    struct task task;
    struct letter signed_letter;
    struct request *next_finished;
};

static void allow_time_for(struct request *request, int64_t from, size_t len, int64_t most)
{
    struct loop *loop = request->loop;
    int64_t deadline = from + (int64_t)len * (NANOS_PER_SECOND / SLOWEST_TRANSFER);

    peers_set_deadline(&loop->peers, request->peer, deadline < most ? deadline : most);
}

/* Time is earned as bytes arrive, but cannot be saved up for a long stall. */
static void allow_time_for_body(struct request *request, int64_t from, size_t len)
{
    const struct loop *loop = request->loop;
    int64_t most = loop->now + loop->settings.timeout;

    if (from != NEVER) /* else it has been cut off, and these bytes were already here */
        allow_time_for(request, from, len, most < loop->stop_by ? most : loop->stop_by);
}

static void count_request(const struct request *request)
{
    static const struct route_labels unrouted = { &unrouted, "other", "", "other" };
    const struct exchange *exchange = &request->exchange;
    const struct route *route = exchange->route;
    const struct route_labels labels =
        route == NULL ? unrouted
                      : (struct route_labels){ route, route->method, exchange->dialect->prefix,
                                               route->pattern };

    metrics_count_request(&exchange->call.service->metrics, &labels,
                          exchange->reply.status == 0 ? MHD_HTTP_OK : exchange->reply.status,
                          clock_now() - request->began);
}

static enum MHD_Result send_reply(struct request *request)
{
    const struct exchange *exchange = &request->exchange;
    const struct loop *loop = request->loop;
    int64_t from = loop->now + loop->settings.timeout;
    bool stopping = loop->stop_by != NEVER;

    request->reply_ready = true;
    count_request(request);
    allow_time_for(request, from, exchange->reply.body.len, stopping ? from : NEVER);
    reply_trim(&request->exchange.reply);
    return reply_send(&exchange->reply, exchange->connection, stopping);
}

static void check_reply(struct exchange *exchange)
{
    if (reply_failed(&exchange->reply)) {
        (void)FAIL_NO_MEMORY(&exchange->call.problem);
        exchange_refuse(exchange);
    }
}

/* A refusal stands whether or not it was recorded. */
static void withhold_reply(struct exchange *exchange)
{
    if (exchange->refused)
        return;
    (void)FAIL(&exchange->call.problem, ST_AUDIT_FAILED, "the audit log cannot be written, so %s",
               exchange->call.changed ? "this change, which was made, has no record"
                                      : "nothing is released");
    exchange_refuse(exchange);
}

/* For a request that never left this thread. */
static enum MHD_Result reply_now(struct request *request)
{
    struct exchange *exchange = &request->exchange;

    check_reply(exchange);
    if (audit_write(exchange->call.service->audit, &exchange->call.audit_lines) != ST_OK)
        withhold_reply(exchange);
    return send_reply(request);
}

/* For one that has waited. */
static void finish(struct request *request)
{
    struct loop *loop = request->loop;
    struct buffer *lines = &request->exchange.call.audit_lines;

    check_reply(&request->exchange);
    buffer_append(&loop->audit_lines, lines->data, lines->len);
    loop->audit_lines.failed |= lines->failed;
    buffer_free(lines);
    request->next_finished = loop->finished;
    loop->finished = request;
}

void requests_release_finished(struct loop *loop)
{
    if (loop->finished == NULL)
        return;
    bool recorded = audit_write(loop->settings.service->audit, &loop->audit_lines) == ST_OK;
    if (loop->audit_lines.failed)
        buffer_free(&loop->audit_lines);
    loop->audit_lines.len = 0;

    for (struct request *request = loop->finished; request != NULL;
         request = request->next_finished) {
        if (!recorded)
            withhold_reply(&request->exchange);
        request->reply_ready = true;
        if (!request->at_desk)
            MHD_resume_connection(request->exchange.connection);
    }
    loop->finished = NULL;
}

static void after_signing(struct letter *letter)
{
    struct request *request = CONTAINER_OF(letter, struct request, signed_letter);
    struct exchange *exchange = &request->exchange;

    if (signing_outcome(exchange->signing) != ST_OK || exchange->resume(exchange) != ST_OK)
        exchange_refuse(exchange);
    signing_free(exchange->signing);
    exchange->signing = NULL;
    finish(request);
}

/* True if the handler left signing to do, and the workers or the desk now have it. */
static bool start_signing(struct request *request, struct desk *desk)
{
    struct exchange *exchange = &request->exchange;

    if (exchange->refused || exchange->signing == NULL)
        return false;
    request->signed_letter.open = after_signing;
    if (signing_start(exchange->signing, desk, &request->loop->mailbox, &request->signed_letter) !=
        ST_OK) {
        exchange_refuse(exchange);
        return false;
    }
    request->at_desk = exchange->signing->at_desk;
    return true;
}

static void run_on_lane(struct task *task, struct workspace *workspace)
{
    struct exchange *exchange = &CONTAINER_OF(task, struct request, task)->exchange;

    exchange->call.workspace = workspace;
    exchange_handle(exchange);
    exchange->call.workspace = NULL;
}

static void after_waiting(struct letter *letter)
{
    MHD_resume_connection(CONTAINER_OF(letter, struct request, waiter.done)->exchange.connection);
}

/* True if the connection must be suspended until this node has heard what others have changed. */
static bool await_others(struct request *request)
{
    request->waiter =
        (struct waiter){ .done.open = after_waiting, .reply_to = &request->loop->mailbox };
    return call_await_others(&request->exchange.call, &request->waiter);
}

/* Signing and verifying go by memory, and wait only after a miss. What manages or shows does not.
 */
static bool wants_current(const struct route *route)
{
    return route->lane != LANE_NONE || route->shows_keys || (route->permissions & ALLOW_READ) != 0;
}

static void after_lane(struct letter *letter)
{
    struct request *request = CONTAINER_OF(letter, struct request, task.done);

    if (request->exchange.postponed) {
        if (!await_others(request))
            MHD_resume_connection(request->exchange.connection);
    } else if (!start_signing(request, NULL)) {
        finish(request);
    }
}

/* True if the reply must wait. */
static bool dispatch(struct request *request)
{
    struct exchange *exchange = &request->exchange;
    enum lane_name lane = exchange->route->lane;

    if (wants_current(exchange->route) && await_others(request))
        return true;
    if (lane == LANE_NONE && exchange->body_kind != BODY_HASHED &&
        exchange->body_len > INLINE_BODY_MAX)
        lane = LANE_BULK;
    if (lane == LANE_NONE) {
        exchange_handle(exchange);
        if (exchange->postponed && await_others(request))
            return true;
        if (exchange->postponed)
            exchange_handle(exchange);
        return start_signing(request, &request->loop->desk);
    }
    request->task = (struct task){ .run = run_on_lane,
                                   .reply_to = &request->loop->mailbox,
                                   .done.open = after_lane };
    if (lane_submit(exchange->call.service->lanes[lane], &request->task, &exchange->call.problem) ==
        ST_OK)
        return true;
    exchange_refuse(exchange);
    return false;
}

/* Not too late after a hand-off: only this thread resumes it, from its mailbox. */
static enum MHD_Result suspend(struct request *request)
{
    peers_set_deadline(&request->loop->peers, request->peer, NEVER);
    MHD_suspend_connection(request->exchange.connection);
    return MHD_YES;
}

static struct request *request_new(struct loop *loop, struct MHD_Connection *connection)
{
    struct peer *peer =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    struct request *request = peer == NULL ? NULL : calloc(1, sizeof *request);

    if (request != NULL) {
        request->loop = loop;
        request->peer = peer;
        request->began = clock_now();
    }
    return request;
}

static enum MHD_Result on_headers(struct request *request, struct MHD_Connection *connection,
                                  const char *path, const char *method)
{
    struct exchange *exchange = &request->exchange;
    struct loop *loop = request->loop;
    struct peer *peer = request->peer;

    if (request->begins_again) {
        exchange_end(exchange);
        *exchange = (struct exchange){ .call.current = true };
        request->begins_again = false;
    }
    allow_time_for_body(request, loop->now + loop->settings.timeout, 0);
    exchange->connection = connection;
    exchange->call.service = loop->settings.service;
    origin_find(&request->origin, loop, peer, exchange);
    exchange->call.client = request->origin.client;
    if (request->origin.request_id[0] != '\0')
        exchange->call.request_id = request->origin.request_id;
    enum status st = exchange_begin(exchange, loop->settings.dialects, method, path);
    if (exchange->call.missed && await_others(request)) {
        request->begins_again = true;
        return suspend(request);
    }
    body_wipe_password_header(exchange);
    if (st == ST_OK)
        return MHD_YES;

    exchange_refuse(exchange);
    body_free(exchange);
    json_decref(exchange->query); /* it is outside the memory budget, and the body may stall */
    exchange->query = NULL;

    /* A reply can be queued now, which closes the connection, or after the whole body. */
    if (body_declared_len(exchange) <= DRAINED_BODY_MAX && !exchange->framing_in_doubt &&
        exchange_header(exchange, "Expect").data == NULL)
        return MHD_YES;
    peer->unread_body = true;
    return reply_now(request);
}

static void on_body(struct request *request, struct bytes piece)
{
    struct exchange *exchange = &request->exchange;

    if (!exchange->refused) {
        allow_time_for_body(request, request->peer->deadline, piece.len);
        if (body_add(exchange, piece) != ST_OK) {
            exchange_refuse(exchange);
            body_free(exchange);
        }
    }

    if (exchange->body_len < body_declared_len(exchange))
        peer_notice_end(request->peer);

    /* The piece is in libmicrohttpd's unlocked buffer. A refused body may be a key file too. */
    if (exchange->refused || exchange->body_kind == BODY_KEY_FILE)
        sodium_memzero((void *)piece.data, piece.len);
}

enum MHD_Result request_on_data(void *context, struct MHD_Connection *connection, const char *path,
                                const char *method, const char *version, const char *data,
                                size_t *data_len, void **slot)
{
    struct request *request = *slot;

    (void)version;
    if (request == NULL) {
        *slot = request = request_new(context, connection);
        return request == NULL ? MHD_NO : on_headers(request, connection, path, method);
    }
    if (request->begins_again)
        return on_headers(request, connection, path, method);
    if (*data_len > 0) {
        on_body(request, bytes_of(data, *data_len));
        *data_len = 0;
        return MHD_YES;
    }
    if (request->reply_ready)
        return send_reply(request);
    if (!request->at_desk && (request->exchange.refused || !dispatch(request)))
        return reply_now(request);
    return request->at_desk ? MHD_YES : suspend(request);
}

void request_on_end(void *context, struct MHD_Connection *connection, void **slot,
                    enum MHD_RequestTerminationCode reason)
{
    struct loop *loop = context;
    struct request *request = *slot;

    (void)connection;
    (void)reason;
    if (request == NULL)
        return;
    struct call *call = &request->exchange.call;

    if (request->at_desk && !request->reply_ready) {
        (void)desk_clear(&loop->desk); /* it must not keep jobs of a request that is freed */
        requests_release_finished(loop);
    }

    /* A client that left during a refused body was refused all the same. The audit log reports its
     * own failure. */
    if (request->exchange.refused && !request->reply_ready &&
        audit_write(call->service->audit, &call->audit_lines) != ST_OK)
        call->problem.status = ST_AUDIT_FAILED;
    peers_set_idle(&loop->peers, request->peer, loop_idle_deadline(loop));
    exchange_end(&request->exchange);
    free(request);
    *slot = NULL;
}
