#include "client/lib/connection.h"

#include <curl/curl.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>
#include <time.h>

#include "client/lib/members.h"
#include "client/lib/message.h"
#include "client/lib/saved.h"
#include "client/lib/sigpipe.h"

#define CONNECT_SECONDS 10L
#define REPLY_MAX ((size_t)64 << 20)
#define FIRST_PAUSE_MS 200U
#define LONGEST_BACK_OFF_MS 5000U
#define LONGEST_RETRY_AFTER 30

struct connection {
    CURL *curl;
    void (*on_retry)(const char *reason, unsigned milliseconds);
    char error[CURL_ERROR_SIZE];
};

enum status connections_init(struct problem *problem)
{
    static bool ready;

    /* Never undone: the program around a module may be using libcurl too. */
    if (!ready && curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        return FAIL(problem, ST_SYSTEM, "libcurl cannot start");
    json_object_seed(0);
    ready = true;
    return ST_OK;
}

struct connection *connection_new(void (*on_retry)(const char *reason, unsigned milliseconds))
{
    struct connection *connection = calloc(1, sizeof *connection);

    if (connection == NULL || (connection->curl = curl_easy_init()) == NULL) {
        free(connection);
        return NULL;
    }
    connection->on_retry = on_retry;
    return connection;
}

void connection_free(struct connection *connection)
{
    if (connection == NULL)
        return;
    struct sigpipe_guard guard = sigpipe_hold();
    curl_easy_cleanup(connection->curl);
    sigpipe_release(&guard);
    free(connection);
}

void reply_free(struct reply *reply)
{
    buffer_wipe(&reply->body);
    json_decref(reply->json);
    *reply = (struct reply){ 0 };
}

static size_t receive(char *data, size_t size, size_t count, void *context)
{
    struct buffer *body = context;

    if (body->len + size * count > REPLY_MAX)
        return 0;
    buffer_append(body, data, size * count);
    return body->failed ? 0 : size * count;
}

/* An authenticated connection must not pass to a program that this one starts. */
static curl_socket_t open_socket(void *context, curlsocktype purpose, struct curl_sockaddr *address)
{
    (void)context;
    (void)purpose;
    return socket(address->family, address->socktype | SOCK_CLOEXEC, address->protocol);
}

#define SET(option, value) (curl_easy_setopt(curl, CURLOPT_##option, value) == CURLE_OK)

static bool set_route(CURL *curl, const struct settings *settings)
{
    const char *address = settings->address;
    /* A proxy would see the token of plain HTTP, and cannot reach our loopback. */
    bool direct = strncasecmp(address, "https:", 6) != 0 || settings->is_loopback;

    return SET(NOSIGNAL, 1L) && SET(OPENSOCKETFUNCTION, open_socket) && SET(TCP_KEEPALIVE, 1L) &&
           SET(CONNECTTIMEOUT, CONNECT_SECONDS) && SET(TIMEOUT, (long)settings->timeout) &&
           SET(HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1) &&
           SET(SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2) && (!direct || SET(PROXY, "")) &&
           (strncmp(address, UNIX_PREFIX, strlen(UNIX_PREFIX)) != 0 ||
            SET(UNIX_SOCKET_PATH, address + strlen(UNIX_PREFIX))) &&
           (settings->ca_file[0] == '\0' || (SET(CAINFO, settings->ca_file) && SET(CAPATH, NULL)));
}

static bool set_request(CURL *curl, const struct request *request, const struct message *message)
{
    struct bytes body = message->body;

    /* libcurl sends again by itself if a connection that it reuses turns out to be dead. */
    return SET(FRESH_CONNECT, (long)request->is_change) && SET(URL, message->url.data) &&
           SET(HTTPHEADER, message->headers) && SET(USERAGENT, "sealwax/" SEALWAX_VERSION) &&
           SET(CUSTOMREQUEST, request->method) &&
           (request->method[0] != 'P' ||
            (SET(POSTFIELDSIZE_LARGE, (curl_off_t)body.len) &&
             SET(POSTFIELDS, body.len == 0 ? "" : (const char *)body.data)));
}

static enum status explain_silence(struct connection *connection, const struct settings *settings,
                                   CURLcode code, struct problem *problem)
{
    const char *cause = connection->error[0] != '\0' ? connection->error : curl_easy_strerror(code);
    const char *address = settings->address;
    long error = 0;

    switch (code) {
    case CURLE_COULDNT_CONNECT:
        if (curl_easy_getinfo(connection->curl, CURLINFO_OS_ERRNO, &error) != CURLE_OK)
            error = 0;
        errno = error == 0 ? ECONNREFUSED : (int)error;
        return FAIL(problem, ST_SYSTEM, "cannot connect to %s: %m; %s", address,
                    error == EACCES ? "join the group that owns the socket"
                                    : "check that sealwaxd is running there, or set SEALWAX_ADDR");
    case CURLE_PEER_FAILED_VERIFICATION:
        return FAIL(problem, ST_SYSTEM,
                    "cannot trust %s: %s; check the host's name, and set SEALWAX_CA_FILE to the "
                    "PEM file of the authority that signed its certificate",
                    address, cause);
    case CURLE_SSL_CACERT_BADFILE:
        return FAIL(problem, ST_SYSTEM, "%s; SEALWAX_CA_FILE must hold certificates in PEM", cause);
    case CURLE_SSL_CONNECT_ERROR:
        return FAIL(problem, ST_SYSTEM, "no TLS with %s: %s; does it speak plain http?", address,
                    cause);
    case CURLE_OPERATION_TIMEDOUT:
        return FAIL(problem, ST_SYSTEM,
                    "%s did not answer in time; check the daemon, or raise SEALWAX_TIMEOUT from %u "
                    "seconds",
                    address, settings->timeout);
    case CURLE_WRITE_ERROR:
        return FAIL(problem, ST_SYSTEM, "the reply from %s is too large; check SEALWAX_ADDR",
                    address);
    default:
        return FAIL(problem, ST_SYSTEM,
                    "no answer from %s: %s; check SEALWAX_ADDR, and whether it should be https",
                    address, cause);
    }
}

static enum status read_reply(const struct settings *settings, const struct request *request,
                              struct reply *reply, struct problem *problem)
{
    const char *text = (const char *)reply->body.data;
    long status = reply->http_status;
    bool success = status >= 200 && status < 300;
    bool deletes = strcmp(request->method, "DELETE") == 0;

    if (deletes ? status == 204 : status == 200 && request->wants_file)
        return ST_OK;
    /* A JWT's claims may hold numbers too large for an integer. */
    if (text != NULL && (reply->json = json_loadb(text, reply->body.len, 0, NULL)) == NULL)
        reply->json =
            json_loadb(text, reply->body.len, JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, NULL);
    if (success && !deletes && json_is_object(reply->json) &&
        (request->expects == NULL || json_object_get(reply->json, request->expects) != NULL))
        return ST_OK;
    if (!success && text_of(reply->json, "code")[0] != '\0')
        return refusal_from(reply->json, problem);
    if (status == 413)
        return FAIL(problem, ST_TOO_LARGE,
                    "a proxy at %s refuses so large a request; raise its limit", settings->address);
    if (status == 429 || (status >= 502 && status <= 504))
        return FAIL(problem, status == 429 ? ST_RATE_LIMITED : ST_SYSTEM,
                    "a proxy at %s answered with HTTP status %ld; try again later",
                    settings->address, status);
    return FAIL(problem, ST_SYSTEM,
                "%s answered with HTTP status %ld, but not as Sealwax does; check SEALWAX_ADDR%s",
                settings->address, status,
                status / 100 == 3 ? ", for redirects are not followed" : "");
}

static bool was_sent(CURL *curl)
{
    long size = 1;

    return curl_easy_getinfo(curl, CURLINFO_REQUEST_SIZE, &size) != CURLE_OK || size > 0;
}

/* Sets *again if another try is both safe and worth making. */
static enum status try_once(struct connection *connection, const struct settings *settings,
                            const struct request *request, struct reply *reply, bool *again,
                            struct problem *problem)
{
    CURL *curl = connection->curl;
    struct sigpipe_guard guard = sigpipe_hold();
    CURLcode code = curl_easy_perform(curl);
    enum status st = ST_OK;

    sigpipe_release(&guard);
    if (code == CURLE_OK)
        code = curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply->http_status);
    st = code == CURLE_OK ? read_reply(settings, request, reply, problem)
                          : explain_silence(connection, settings, code, problem);

    /* Only these two promise that nothing was done. */
    bool turned_away = st == ST_RATE_LIMITED || st == ST_OVERLOADED;
    bool may_pass = code == CURLE_GOT_NOTHING || code == CURLE_SEND_ERROR ||
                    code == CURLE_RECV_ERROR || code == CURLE_PARTIAL_FILE ||
                    (reply->http_status >= 502 && reply->http_status <= 504);
    *again = turned_away ? !request->once : may_pass && !request->is_change;
    /* Not refused beforehand, since a proxy may add that very path. */
    if (reply->http_status == 404 && has_suffix(settings->address, "/v1"))
        problem_describe(problem, "%s; the client adds /v1 itself, so leave it out of SEALWAX_ADDR",
                         problem->detail);
    if (request->is_change && st == ST_SYSTEM && was_sent(curl) &&
        (code != CURLE_OK || reply->http_status >= 500 || reply->http_status < 300))
        problem_describe(problem, "the change may have been made, so look before repeating it: %s",
                         problem->detail);
    return st;
}

/* Returns false if the daemon asks for a longer pause than a caller would sit through. */
static bool pause_before_retry(struct connection *connection, unsigned tries, const char *reason)
{
    unsigned back_off = tries > 5 ? LONGEST_BACK_OFF_MS : FIRST_PAUSE_MS << (tries - 1);
    curl_off_t asked = 0;
    struct timespec now = { 0 };

    if (curl_easy_getinfo(connection->curl, CURLINFO_RETRY_AFTER, &asked) != CURLE_OK || asked < 0)
        asked = 0;
    if (asked > LONGEST_RETRY_AFTER)
        return false;
    /* The clock's low digits spread out callers that were refused together. */
    clock_gettime(CLOCK_MONOTONIC, &now);
    unsigned least = (unsigned)asked * 1000 > back_off ? (unsigned)asked * 1000 : back_off;
    unsigned milliseconds = least + (unsigned)(now.tv_nsec / 1000) % (back_off / 2);
    struct timespec left = { milliseconds / 1000, milliseconds % 1000 * 1000000L };

    if (connection->on_retry != NULL)
        connection->on_retry(reason, milliseconds);
    while (nanosleep(&left, &left) != 0 && errno == EINTR)
        continue;
    return true;
}

enum status connection_send(struct connection *connection, const struct settings *settings,
                            const struct request *request, struct reply *reply,
                            struct problem *problem)
{
    CURL *curl = connection->curl;
    struct message message = { 0 };
    enum status st = message_build(&message, settings, request, problem);
    bool again = st == ST_OK;

    *reply = (struct reply){ 0 };
    if (again && !(set_route(curl, settings) && set_request(curl, request, &message) &&
                   SET(ERRORBUFFER, connection->error) && SET(WRITEFUNCTION, receive) &&
                   SET(WRITEDATA, &reply->body))) {
        st = FAIL(problem, ST_SYSTEM, "libcurl lacks memory or a feature for this request");
        again = false;
    }
    for (unsigned tries = 1; again; tries++) {
        reply_free(reply);
        st = try_once(connection, settings, request, reply, &again, problem);
        again = again && tries <= settings->retries &&
                pause_before_retry(connection, tries, problem->detail);
    }
    curl_easy_reset(curl); /* keeps the connection */
    message_free(&message);
    return st;
}
