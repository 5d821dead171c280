/*
 * Times the core on one thread, with a new key and its default options. Prints JSON: the counts,
 * and the last signature for someone else to judge.
 */
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "core/base/encoding.h"
#include "keys/types/material.h"

#define MESSAGE_SIZE 20 /* as `openssl speed` uses for Ed25519 */
#define SIGNATURE_ROOM 8192
#define SECONDS_MAX 60

struct item {
    struct sig_job job;
    uint8_t message[MESSAGE_SIZE];
    uint8_t digest[HASH_SIZE_MAX];
    uint8_t signature[SIGNATURE_ROOM];
};

struct bench {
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
        die("BATCH or SECONDS is out of range");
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

static void report(const struct bench *bench, size_t operations, double cpu_seconds)
{
    const struct item *last = &bench->items[bench->batch - 1];
    struct buffer out = { 0 };

    buffer_printf(&out, "{\"operations\":%zu,\"cpu_seconds\":%f,\"backend\":\"%s\",", operations,
                  cpu_seconds, bench->workspace.backend->name);
    if (bench->choices.form == INPUT_DIGEST)
        buffer_printf(&out, "\"hash\":\"%s\",", bench->choices.options.hash->name);
    buffer_append_string(&out, "\"public_key\":\"");
    hex_append(&out, bench->key->spki);
    buffer_append_string(&out, "\",\"message\":\"");
    hex_append(&out, bytes_of(last->message, MESSAGE_SIZE));
    buffer_append_string(&out, "\",\"signature\":\"");
    hex_append(&out, bytes_of(last->signature, last->job.signature_len));
    buffer_append_string(&out, "\"}");

    const char *text = buffer_string(&out);
    if (text == NULL || puts(text) == EOF)
        die("cannot write the result");
    buffer_free(&out);
}

static void measure(struct bench *bench, void (*step)(struct bench *), double seconds)
{
    size_t operations = 0;

    sign_new_messages(bench); /* warms the caches, and gives verifying its input */

    double end = seconds_on(CLOCK_MONOTONIC) + seconds;
    double cpu_start = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    for (; seconds_on(CLOCK_MONOTONIC) < end; operations += bench->batch)
        step(bench);
    report(bench, operations, seconds_on(CLOCK_PROCESS_CPUTIME_ID) - cpu_start);
}

int main(int argc, char *argv[])
{
    static _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE];
    static struct bench bench;

    if (argc != 6 || (strcmp(argv[2], "sign") != 0 && strcmp(argv[2], "verify") != 0))
        die("usage: bench-core TYPE sign|verify BACKEND|auto BATCH SECONDS");
    if (sodium_init() < 0)
        die("libsodium cannot start");

    const struct backend *backend =
        strcmp(argv[3], "auto") == 0 ? backend_fastest() : backend_find(argv[3]);
    if (backend == NULL || !backend->usable())
        die("no such back end runs on this processor");
    bench.workspace = (struct workspace){ backend, rng_system, { scratch, sizeof scratch, 0 } };
    bench.batch = parse_count(argv[4], JOBS_MAX);

    size_t seconds = parse_count(argv[5], SECONDS_MAX);
    make_key(&bench, argv[1]);
    measure(&bench, strcmp(argv[2], "sign") == 0 ? sign_new_messages : verify_again,
            (double)seconds);
    key_material_free(bench.key);
    return 0;
}
