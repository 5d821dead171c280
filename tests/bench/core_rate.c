/*
 * Times the core or a peer, with a new key for each thread and its default options. Prints JSON:
 * the counts, and the core's last signature for someone else to judge.
 */
#include <pthread.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "core/base/encoding.h"
#include "keys/types/material.h"
#include "tests/bench/peers.h"

#define MESSAGE_SIZE 20 /* as `openssl speed` uses for Ed25519 */
#define SIGNATURE_ROOM 8192
#define SECONDS_MAX 60
#define THREADS_MAX 8
#define USAGE "usage: bench-core TYPE sign|verify BACKEND|auto|peer BATCH SECONDS [THREADS]"

struct item {
    struct sig_job job;
    uint8_t message[MESSAGE_SIZE];
    uint8_t digest[HASH_SIZE_MAX];
    uint8_t signature[SIGNATURE_ROOM];
};

/* One thread's work. */
struct bench {
    _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE];
    pthread_t thread;
    void (*step)(struct bench *bench);
    double end; /* on the monotonic clock */
    size_t operations;
    struct peer *peer; /* NULL when timing the core */
    struct workspace workspace;
    struct key_material *key;
    struct sig_choices choices;
    size_t batch;
    uint64_t serial; /* of the last message */
    struct item items[JOBS_MAX];
    struct sig_job *jobs[JOBS_MAX];
};

static _Noreturn void die(const char *why)
{
    fprintf(stderr, "bench-core: %s\n", why);
    exit(1);
}

static size_t parse_count(const char *text, size_t max)
{
    char *end = NULL;
    size_t count = strtoul(text, &end, 10);

    if (*end != '\0' || count < 1 || count > max)
        die("BATCH, SECONDS or THREADS is out of range");
    return count;
}

static double seconds_on(clockid_t clock)
{
    struct timespec now;

    if (clock_gettime(clock, &now) != 0)
        die("cannot read the clock");
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void make_key(struct bench *bench, const char *type_name)
{
    struct problem problem;
    struct key_type type;
    struct key_der der;

    if (key_type_find(&type, type_name, &problem) != ST_OK ||
        key_der_generate(&der, &type, &bench->workspace, &problem) != ST_OK ||
        key_material_load(&bench->key, buffer_bytes(&der.public_key), secret_bytes(der.private_key),
                          &bench->workspace, &problem) != ST_OK ||
        key_material_settle(bench->key, PURPOSE_SIGN, &bench->choices, &problem) != ST_OK)
        die(problem.detail);
    key_der_free(&der);
    if (bench->key->signature_max > SIGNATURE_ROOM)
        die("this type's signatures need more room");
}

static void run_jobs(struct bench *bench, sig_function *function)
{
    function(&bench->workspace, bench->jobs, bench->batch);
    for (size_t i = 0; i < bench->batch; i++)
        if (bench->jobs[i]->status != ST_OK)
            die(status_code(bench->jobs[i]->status));
}

static void sign_new_messages(struct bench *bench)
{
    const struct hash *hash = bench->choices.options.hash;

    for (size_t i = 0; i < bench->batch; i++) {
        struct item *item = &bench->items[i];

        bench->serial++;
        memcpy(item->message, &bench->serial, sizeof bench->serial);
        item->job = (struct sig_job){
            .public_key = bench->key->public_key,
            .private_key = bench->key->private_key,
            .options = bench->choices.options,
            .input = bytes_of(item->message, MESSAGE_SIZE),
            .signature = item->signature,
        };
        if (bench->choices.form == INPUT_DIGEST) {
            hash_bytes(hash, item->digest, item->job.input);
            item->job.input = bytes_of(item->digest, hash->size);
        }
        bench->jobs[i] = &item->job;
    }
    run_jobs(bench, bench->key->type.family->sign);
}

static void verify_again(struct bench *bench)
{
    run_jobs(bench, bench->key->type.family->verify);
}

static void run_peer(struct bench *bench)
{
    for (size_t i = 0; i < bench->batch; i++)
        if (!peer_step(bench->peer))
            die("the peer failed");
}

static void append_sample(struct buffer *out, const struct bench *bench)
{
    const struct item *last = &bench->items[bench->batch - 1];

    if (bench->choices.form == INPUT_DIGEST)
        buffer_printf(out, ",\"hash\":\"%s\"", bench->choices.options.hash->name);
    buffer_append_string(out, ",\"public_key\":\"");
    hex_append(out, bench->key->spki);
    buffer_append_string(out, "\",\"message\":\"");
    hex_append(out, bytes_of(last->message, MESSAGE_SIZE));
    buffer_append_string(out, "\",\"signature\":\"");
    hex_append(out, bytes_of(last->signature, last->job.signature_len));
    buffer_append_string(out, "\"");
}

static void report(const struct bench *bench, size_t operations, double cpu_seconds, double seconds)
{
    struct buffer out = { 0 };

    buffer_printf(&out, "{\"operations\":%zu,\"cpu_seconds\":%f,\"seconds\":%f,\"backend\":\"%s\"",
                  operations, cpu_seconds, seconds,
                  bench->peer ? "peer" : bench->workspace.backend->name);
    if (bench->peer == NULL)
        append_sample(&out, bench);
    else if (!peer_verify(bench->peer))
        die("the peer's signature is wrong");
    buffer_append_string(&out, "}");

    const char *text = buffer_string(&out);
    if (text == NULL || puts(text) == EOF)
        die("cannot write the result");
    buffer_free(&out);
}

static void *repeat_step(void *argument)
{
    struct bench *bench = argument;

    for (; seconds_on(CLOCK_MONOTONIC) < bench->end; bench->operations += bench->batch)
        bench->step(bench);
    return NULL;
}

static void measure(struct bench benches[], size_t threads, double seconds)
{
    double start = seconds_on(CLOCK_MONOTONIC);
    double cpu_start = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    size_t operations = 0;

    for (size_t i = 0; i < threads; i++) {
        benches[i].end = start + seconds;
        if (pthread_create(&benches[i].thread, NULL, repeat_step, &benches[i]) != 0)
            die("cannot start a thread");
    }
    for (size_t i = 0; i < threads; i++) {
        if (pthread_join(benches[i].thread, NULL) != 0)
            die("cannot join a thread");
        operations += benches[i].operations;
    }
    report(&benches[threads - 1], operations, seconds_on(CLOCK_PROCESS_CPUTIME_ID) - cpu_start,
           seconds_on(CLOCK_MONOTONIC) - start);
}

static void set_up(struct bench *bench, const char *type_name, bool signing,
                   const char *backend_name)
{
    if (strcmp(backend_name, "peer") == 0) {
        if ((bench->peer = peer_new(type_name, signing)) == NULL)
            die("this type has no peer");
        bench->step = run_peer;
        return;
    }

    const struct backend *backend =
        strcmp(backend_name, "auto") == 0 ? backend_fastest() : backend_find(backend_name);
    if (backend == NULL || !backend->usable())
        die("no such back end runs on this processor");
    bench->workspace =
        (struct workspace){ backend, rng_system, { bench->scratch, sizeof bench->scratch, 0 } };
    bench->step = signing ? sign_new_messages : verify_again;
    make_key(bench, type_name);
    sign_new_messages(bench); /* gives verifying its input */
}

int main(int argc, char *argv[])
{
    static struct bench benches[THREADS_MAX];

    if (argc < 6 || argc > 7 || (strcmp(argv[2], "sign") != 0 && strcmp(argv[2], "verify") != 0))
        die(USAGE);
    if (sodium_init() < 0)
        die("libsodium cannot start");

    size_t seconds = parse_count(argv[5], SECONDS_MAX);
    size_t threads = argc == 7 ? parse_count(argv[6], THREADS_MAX) : 1;
    for (size_t i = 0; i < threads; i++) {
        benches[i].batch = parse_count(argv[4], JOBS_MAX);
        set_up(&benches[i], argv[1], strcmp(argv[2], "sign") == 0, argv[3]);
    }
    measure(benches, threads, (double)seconds);
    for (size_t i = 0; i < threads; i++) {
        key_material_free(benches[i].key);
        if (benches[i].peer != NULL)
            peer_free(benches[i].peer);
    }
    return 0;
}
