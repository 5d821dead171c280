/* sealwaxd. The main thread's stack is not locked, so it only starts one that is, and waits. */
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>

#include "daemon/process/heap.h"
#include "daemon/process/log.h"
#include "daemon/server.h"

#define SERVER_STACK_SIZE ((size_t)128 * 1024)
#define EXIT_USAGE 2

struct run {
    struct options options;
    struct problem problem;
    enum status status;
};

static void run_server(void *argument, struct workspace *workspace)
{
    struct run *run = argument;

    run->status = server_run(&run->options, workspace, &run->problem);
}

static enum status run_daemon(struct run *run)
{
    const struct locked_thread_spec spec = { "server", SERVER_STACK_SIZE,
                                             run->options.service.backend, run_server, run };
    struct locked_thread *thread = NULL;
    enum status st = ST_OK;

    (void)umask(077);
    if (!heap_configure() || sodium_init() < 0)
        return FAIL(&run->problem, ST_SYSTEM, "cannot set up the heap or libsodium");
    json_object_seed(0);
    if ((st = locked_protect_process(&run->problem)) != ST_OK ||
        (st = server_block_signals(&run->problem)) != ST_OK ||
        (st = locked_thread_start(&thread, &spec, &run->problem)) != ST_OK)
        return st;
    locked_thread_join(thread);
    return run->status;
}

static int print_help_or_version(const struct options *options)
{
    struct buffer text = { 0 };

    if (options->help)
        options_append_help(&text);
    else
        buffer_append_string(&text, "sealwaxd " SEALWAX_VERSION "\n");
    bool printed =
        !text.failed && fwrite(text.data, text.len, 1, stdout) == 1 && fflush(stdout) == 0;
    buffer_free(&text);
    return printed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char *argv[])
{
    struct run run = { 0 };

    if (options_read(&run.options, argc, argv, &run.problem) != ST_OK) {
        log_line("%s (see sealwaxd --help)", run.problem.detail);
        return EXIT_USAGE;
    }
    if (run.options.help || run.options.version)
        return print_help_or_version(&run.options);
    if (run_daemon(&run) != ST_OK) {
        log_line("%s", run.problem.detail);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
