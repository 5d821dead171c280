#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/resource.h>
#include <unistd.h>

#include "client/cli/arguments.h"
#include "client/cli/files.h"
#include "client/cli/help.h"
#include "client/cli/output.h"
#include "client/cli/progress.h"

enum {
    EXIT_INVALID = 1,
    EXIT_TROUBLE = 2
};

static void announce_retry(const char *reason, unsigned milliseconds)
{
    if (isatty(STDERR_FILENO))
        say(stderr, "sealwax: %s. Trying again in %.1f s.", reason, milliseconds / 1000.0);
}

static enum status check_operands(struct run *run)
{
    const struct command *command = run->command;
    const char *group = run->group != NULL ? run->group : "";
    const char *space = run->group != NULL ? " " : "";

    if (run->operand_count < command->least)
        return FAIL_USAGE(run, "%s%s%s needs %s", group, space, command->name, command->operands);
    if (run->operand_count > command->most)
        return FAIL_USAGE(run, "too many arguments: %s%s%s takes %s", group, space, command->name,
                          command->most == 0 ? "none" : command->operands);
    return ST_OK;
}

static bool names_standard_input(const char *path)
{
    return path != NULL && is_standard_stream(input_path(path));
}

/* A second reader would find it empty, and might sign that. */
static enum status check_standard_input(struct run *run)
{
    const char *token_file = run_option(run, "token-file");
    size_t readers = 0;

    if (token_file == NULL && environment_value("SEALWAX_TOKEN") == NULL)
        token_file = environment_value("SEALWAX_TOKEN_FILE");
    const char *const paths[] = { token_file, run_option(run, "password-file"),
                                  run_option(run, "file") };
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        readers += names_standard_input(paths[i]);
    for (size_t i = 0; i < run->operand_count; i++)
        readers += names_standard_input(run->operands[i]);
    if (readers > 1)
        return FAIL_USAGE(run, "standard input can be read only once; put the rest in files");
    return ST_OK;
}

static enum status prepare_connection(struct run *run)
{
    const char *token_file = run_option(run, "token-file");
    const struct settings_given given = { run_option(run, "addr"), run_option(run, "ca-file"),
                                          run_option(run, "timeout"), run_option(run, "retries"),
                                          names_standard_input(token_file) ? "/dev/stdin"
                                                                           : token_file };
    enum status st = ST_OK;

    if ((st = connections_init(&run->problem)) != ST_OK ||
        (st = settings_read(&run->settings, given, &run->problem)) != ST_OK)
        return st;
    if (given.ca_file != NULL && strncasecmp(run->settings.address, "http:", 5) == 0)
        return FAIL_USAGE(run,
                          "--ca-file protects nothing over plain HTTP; give an https:// address");
    run->connection = connection_new(announce_retry);
    return run->connection == NULL ? FAIL_NO_MEMORY(&run->problem) : ST_OK;
}

static enum status dispatch(struct run *run, size_t count, char *const words[])
{
    enum status st = ST_OK;

    if (run->operands == NULL || run->members == NULL || run->own == NULL)
        return FAIL_NO_MEMORY(&run->problem);
    if (count > 0 && strcmp(words[0], "--complete") == 0) {
        complete(run, count - 1, words + 1);
        return ST_OK;
    }
    if ((st = arguments_read(run, count, words)) != ST_OK)
        return st;
    if (flag_of(run->own, "version")) {
        if (run->command != NULL) /* a script would take status 0 for a valid signature */
            return FAIL_USAGE(run, "--version stands alone; a key's version is --key-version");
        say(stdout, "sealwax " SEALWAX_VERSION);
        return ST_OK;
    }
    if (flag_of(run->own, "help") || run->command == NULL) {
        help_print(run);
        /* A file may be named -h, and a script would take status 0 for a valid signature. */
        if (run->operand_count > 0)
            return FAIL(&run->problem, ST_BAD_REQUEST,
                        "nothing was done; a file whose name starts with - goes after --");
        run->reported = true;
        return flag_of(run->own, "help") ? ST_OK : ST_BAD_REQUEST;
    }
    if ((st = check_operands(run)) != ST_OK || (st = check_standard_input(run)) != ST_OK ||
        (st = prepare_connection(run)) != ST_OK)
        return st;
    return run->command->perform(run);
}

static void report(struct run *run)
{
    bool misused = run->problem.status == ST_UNKNOWN_MEMBER;

    say(stderr, "sealwax: %s", run->problem.detail);
    if (misused) {
        run->problem.status = ST_BAD_REQUEST;
        say(stderr, "Try 'sealwax %s%s%s%s--help'.", run->group != NULL ? run->group : "",
            run->group != NULL ? " " : "", run->command != NULL ? run->command->name : "",
            run->command != NULL ? " " : "");
    } else if (run->hint != NULL) {
        say(stderr, "%s", run->hint);
    }
    if (run->json)
        print_new_json(json_pack("{so}", "error", json_problem(&run->problem)));
}

/* Otherwise a file or socket could take the place of a closed one, and be read or written as it. */
static bool fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd == 0 ? O_WRONLY : O_RDONLY) != fd)
            return false;
    }
    return true;
}

int main(int argc, char *argv[])
{
    /* A core file would hold the token, and perhaps a key on its way in. */
    if (argc < 1 || !fill_standard_descriptors() ||
        setrlimit(RLIMIT_CORE, &(struct rlimit){ 0, 0 }) != 0 ||
        signal(SIGPIPE, SIG_IGN) == SIG_ERR)
        return EXIT_TROUBLE;
    setlocale(LC_CTYPE, "C.UTF-8"); /* without it, all but ASCII is escaped */

    struct run run = { .operands = calloc((size_t)argc, sizeof *run.operands),
                       .members = json_object(),
                       .own = json_object() };
    enum status st = dispatch(&run, (size_t)argc - 1, argv + 1);

    progress_clear();
    if (st != ST_OK && st != ST_INVALID_SIGNATURE && !run.reported)
        report(&run);
    if (!output_finish()) {
        if (errno != EPIPE)
            say(stderr, "sealwax: cannot write to standard output: %s", strerror(errno));
        if (run.if_output_is_lost != NULL)
            say(stderr, "%s", run.if_output_is_lost);
        st = ST_SYSTEM;
    }
    connection_free(run.connection);
    explicit_bzero(&run.settings, sizeof run.settings);
    json_decref(run.members);
    json_decref(run.own);
    free(run.operands);
    return st == ST_OK ? EXIT_SUCCESS : st == ST_INVALID_SIGNATURE ? EXIT_INVALID : EXIT_TROUBLE;
}
