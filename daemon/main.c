/* sealwaxd. The main thread's stack is not locked, so it only starts one that is, and waits. */
#include <errno.h>
#include <signal.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>

#include "daemon/commands/command.h"
#include "daemon/process/heap.h"
#include "daemon/process/log.h"
#include "daemon/server.h"

#define STACK_SIZE ((size_t)128 * 1024)
#define EXIT_USAGE 2

struct run {
    struct options options;
    const struct command *command; /* NULL: the daemon */
    struct command_options command_options;
    struct buffer output;
    struct problem problem;
    enum status status;
};

static void run_locked(void *argument, struct workspace *workspace)
{
    struct run *run = argument;

    run->status = run->command == NULL ? server_run(&run->options, workspace, &run->problem)
                                       : command_run(run->command, &run->command_options,
                                                     &run->output, &run->problem);
}

/* A command may be interrupted at any moment, but should report a write that fails. */
static enum status set_up_signals(struct run *run)
{
    if (run->command == NULL)
        return server_block_signals(&run->problem);
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR || signal(SIGXFSZ, SIG_IGN) == SIG_ERR)
        return FAIL(&run->problem, ST_SYSTEM, "cannot set up signals: %s", strerror(errno));
    return ST_OK;
}

static enum status run_protected(struct run *run)
{
    const struct locked_thread_spec spec = { run->command == NULL ? "server" : "command",
                                             STACK_SIZE, run->options.service.backend, run_locked,
                                             run };
    struct locked_thread *thread = NULL;
    enum status st = ST_OK;

    (void)umask(077);
    if (!heap_configure() || sodium_init() < 0)
        return FAIL(&run->problem, ST_SYSTEM, "cannot set up the heap or libsodium");
    json_object_seed(0);
    if ((st = locked_protect_process(&run->problem)) != ST_OK ||
        (st = set_up_signals(run)) != ST_OK ||
        (st = locked_thread_start(&thread, &spec, &run->problem)) != ST_OK)
        return st;
    locked_thread_join(thread);
    return run->status;
}

static int main_of_daemon(struct run *run, int argc, char *argv[])
{
    if (options_read(&run->options, argc, argv, &run->problem) != ST_OK) {
        log_line("%s (see sealwaxd --help)", run->problem.detail);
        return EXIT_USAGE;
    }
    if (run->options.help) {
        options_append_help(&run->output);
        commands_append_list(&run->output);
    } else if (run->options.version) {
        buffer_append_string(&run->output, "sealwaxd " SEALWAX_VERSION "\n");
    } else if (run_protected(run) != ST_OK) {
        log_line("%s", run->problem.detail);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

static int main_of_command(struct run *run, int argc, char *argv[])
{
    struct command_options *options = &run->command_options;

    if ((run->command = command_find(argv[0])) == NULL) {
        log_line("unknown command \"%s\" (see sealwaxd --help)", argv[0]);
        return EXIT_USAGE;
    }
    if (command_read_options(options, run->command, argc, argv, &run->problem) != ST_OK) {
        log_line("%s (see sealwaxd %s --help)", run->problem.detail, run->command->name);
        return EXIT_USAGE;
    }
    if (options->help) {
        command_append_help(&run->output, run->command);
    } else if (run_protected(run) != ST_OK) {
        log_line("%s", run->problem.detail);
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

static bool print(const struct buffer *text)
{
    return !text->failed && (text->len == 0 || (fwrite(text->data, text->len, 1, stdout) == 1 &&
                                                fflush(stdout) == 0));
}

int main(int argc, char *argv[])
{
    struct run run = { 0 };
    int status = argc > 1 && argv[1][0] != '-' ? main_of_command(&run, argc - 1, argv + 1)
                                               : main_of_daemon(&run, argc, argv);

    if (status == EXIT_SUCCESS && !print(&run.output))
        status = EXIT_FAILURE;
    buffer_free(&run.output);
    free(run.command_options.files.words);
    return status;
}
