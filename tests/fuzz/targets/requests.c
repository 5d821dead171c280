/*
 * Whole requests to every route, served by the real server on threads of this process. An input is
 * "METHOD TARGET", header lines, an empty line and the body; framing and a token are added.
 */
#include <errno.h>
#include <ftw.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/server.h"
#include "keys/types/self_test.h"
#include "tests/fuzz/fuzz.h"

#define STACK_SIZE ((size_t)256 * 1024)
#define CHUNK_SIZE 37
#define FILE_MAX ((size_t)1 << 20)
#define CHANGE_COUNTER_END 28 /* in SQLite's file header */

static const char *const first_requests[] = {
    "POST /v1/keys\n\n{\"name\":\"rsa\",\"type\":\"rsa-2048\",\"publish\":true}",
    "POST /v1/keys\n\n{\"name\":\"ec\",\"type\":\"ecdsa-p256\",\"deletable\":true}",
    "POST /v1/keys\n\n{\"name\":\"ed\",\"type\":\"ed25519\"}",
    "POST /v1/keys/ed/rotate\n\n",
    "POST /v1/keys\n\n{\"name\":\"pq\",\"type\":\"ml-dsa-44\"}",
    "POST /v1/keys/pq/rotate\n\n",
};

static char folder[] = "/dev/shm/sealwax-fuzz-XXXXXX";
static struct sockaddr_un address = { .sun_family = AF_UNIX };
static struct locked_thread *server;
static _Atomic pthread_t server_id;
static struct buffer token, first_store;

/* It would take most of each restart, and reads no input. */
__typeof__(self_test_run) __wrap_self_test_run;
enum status __wrap_self_test_run(struct workspace *own, struct problem *why)
{
    (void)own, (void)why;
    return ST_OK;
}

static FILE *open_file(const char *name, const char *mode)
{
    char path[sizeof folder + 32];

    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, mode);
    REQUIRE(file != NULL);
    return file;
}

static void read_file(struct buffer *out, const char *name, size_t most)
{
    FILE *file = open_file(name, "r");

    out->len = fread(buffer_reserve(out, most), 1, most, file);
    REQUIRE(out->len > 0 && fclose(file) == 0);
}

static void serve(void *argument, struct workspace *own)
{
    char listen[sizeof "unix:" + sizeof address.sun_path];
    const char *words[] = { "sealwaxd",
                            "--data",
                            folder,
                            "--listen",
                            listen,
                            "--workers=1",
                            "--audit-log=/dev/null",
                            "--trusted-proxy=unix" };
    struct options options;
    struct problem why = { 0 };

    (void)argument;
    server_id = pthread_self();
    snprintf(listen, sizeof listen, "unix:%s", address.sun_path);
    if (options_read(&options, COUNT_OF(words), (char *const *)words, &why) != ST_OK ||
        server_block_signals(&why) != ST_OK || server_run(&options, own, &why) != ST_OK)
        broken(why.detail, __FILE__, __LINE__);
}

static int connect_to_server(void)
{
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    REQUIRE(fd >= 0);
    while (connect(fd, (const struct sockaddr *)&address, sizeof address) != 0)
        (void)usleep(1000); /* it is still starting */
    return fd;
}

static void start(void)
{
    const struct locked_thread_spec spec = { "server", STACK_SIZE, workspace.backend, serve, NULL };

    REQUIRE(locked_thread_start(&server, &spec, &problem) == ST_OK);
    REQUIRE(close(connect_to_server()) == 0);
}

static void stop(void)
{
    /* NOLINTNEXTLINE(bugprone-bad-signal-to-kill-thread,cert-pos44-c): it reads a signalfd */
    REQUIRE(pthread_kill(server_id, SIGTERM) == 0);
    locked_thread_join(server);
}

static bool has_name(const char *line, const char *name)
{
    return strncasecmp(line, name, strlen(name)) == 0;
}

/* Leaves out the lines that would stall the request, or make libmicrohttpd hang up unanswered. */
static bool append_head(struct buffer *out, char *head)
{
    const char *line = strsep(&head, "\r\n");
    size_t method_len = strspn(line, "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    bool has_token = false;

    if (method_len == 0 || !has_name(line + method_len, " /"))
        return false;
    buffer_printf(out, "%s HTTP/1.1\r\nConnection: close\r\n", line);
    while ((line = strsep(&head, "\r\n")) != NULL) {
        if (line[0] > ' ' && strchr(line, ':') != NULL && !has_name(line, "Content-Length") &&
            !has_name(line, "Transfer-Encoding") && !has_name(line, "Expect"))
            buffer_printf(out, "%s\r\n", line);
        has_token |= has_name(line, "Authorization");
    }
    if (!has_token)
        buffer_printf(out, "Authorization: Bearer %.*s\r\n", (int)token.len - 1, token.data);
    return true;
}

static void append_body(struct buffer *out, struct bytes body, bool chunked)
{
    if (!chunked) {
        buffer_printf(out, "Content-Length: %zu\r\n\r\n", body.len);
        buffer_append(out, body.data, body.len);
        return;
    }
    buffer_append_string(out, "Transfer-Encoding: chunked\r\n\r\n");
    for (size_t at = 0, len = 1; len > 0; at += len) {
        len = body.len - at < CHUNK_SIZE ? body.len - at : CHUNK_SIZE;
        buffer_printf(out, "%zx\r\n", len);
        buffer_append(out, body.data + at, len);
        buffer_append_string(out, "\r\n");
    }
}

/* Nothing that a caller sends is the daemon's fault, and what is called JSON is JSON. */
static long judge(struct buffer *reply)
{
    const char *text = buffer_string(reply);
    const char *body = strstr(text, "\r\n\r\n");
    const char *json = strstr(text, "json\r\n");

    REQUIRE(has_name(text, "HTTP/1.1 ") && body != NULL);
    long status = strtol(text + strlen("HTTP/1.1 "), NULL, 10);
    snprintf(problem.detail, sizeof problem.detail, "%s", body + 4);
    REQUIRE(status < 500 || status == 503);
    if (json != NULL && json < body && body[4] != '\0') {
        json_error_t error;
        json_t *parsed = json_loads(body, JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, &error);

        REQUIRE(parsed != NULL || json_error_code(&error) == json_error_numeric_overflow);
        json_decref(parsed);
    }
    return status;
}

/* The status; 0 if the input is no request. */
static long ask(struct bytes input, bool chunked)
{
    const uint8_t *gap = memmem(input.data, input.len, "\n\n", 2);
    size_t head_len = gap == NULL ? input.len : (size_t)(gap - input.data) + 2;
    char *head = string_of(bytes_of(input.data, head_len));
    struct buffer wire = { 0 };
    long status = 0;

    if (append_head(&wire, head)) {
        int fd = connect_to_server();
        uint8_t piece[4096];
        ssize_t len = 0;

        append_body(&wire, bytes_of(input.data + head_len, input.len - head_len), chunked);
        REQUIRE(send(fd, wire.data, wire.len, MSG_NOSIGNAL) > 0);
        for (wire.len = 0; (len = TEMP_FAILURE_RETRY(read(fd, piece, sizeof piece))) > 0;)
            buffer_append(&wire, piece, (size_t)len);
        REQUIRE(close(fd) == 0);
        status = judge(&wire);
    }
    buffer_free(&wire);
    free(head);
    return status;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about, (void)kind, (void)place;
    return remove(path);
}

static void clean_up(void)
{
    stop();
    REQUIRE(nftw(folder, remove_entry, 1, FTW_DEPTH | FTW_PHYS) == 0);
}

static void set_up(void)
{
    REQUIRE(mkdtemp(folder) != NULL);
    snprintf(address.sun_path, sizeof address.sun_path, "%s/socket", folder);
    start();
    REQUIRE(atexit(clean_up) == 0);
    read_file(&token, "admin.token", FILE_MAX);
    for (size_t i = 0; i < COUNT_OF(first_requests); i++)
        REQUIRE(ask(bytes_of_string(first_requests[i]), false) / 100 == 2);
    read_file(&first_store, "store.db", FILE_MAX);
}

/* So that every input meets the same keys and tokens. What it stored must load, too. */
static void undo_changes(void)
{
    struct buffer header = { 0 };

    read_file(&header, "store.db", CHANGE_COUNTER_END);
    if (!bytes_equal(buffer_bytes(&header), bytes_of(first_store.data, CHANGE_COUNTER_END))) {
        stop();
        start();
        stop();
        FILE *file = open_file("store.db", "w");
        REQUIRE(fwrite(first_store.data, first_store.len, 1, file) == 1 && fclose(file) == 0);
        start();
    }
    buffer_free(&header);
}

static void request(struct bytes input, bool chunked)
{
    if (server == NULL)
        set_up();
    if (ask(input, chunked) != 0)
        undo_changes();
}

static void with_length(struct bytes input)
{
    request(input, false);
}

static void in_chunks(struct bytes input)
{
    request(input, true);
}

parser *const parsers[] = { with_length, in_chunks };
const size_t parser_count = COUNT_OF(parsers);
