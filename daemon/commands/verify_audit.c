/* sealwaxd verify-audit. */
#include <unistd.h>

#include "daemon/audit/verdict.h"
#include "daemon/commands/command.h"

static const struct option_spec specs[] = {
    { "partial", "", VALUE_ACTION, offsetof(struct command_options, partial), 0, NULL,
      "the files are an excerpt, or another node's: check neither end" },
};

static enum status load_anchor(struct anchor *anchor, const char *folder,
                               const struct chain_key *key, struct problem *problem)
{
    int fd = -1;
    enum status st = anchor_open(&fd, folder, false, problem);

    if (st == ST_OK) {
        int tries = 0;

        /* A running daemon may be rewriting it at this moment. */
        do
            st = anchor_read(anchor, fd, key, problem);
        while (st == ST_MALFORMED && ++tries < 3);
        (void)close(fd);
        if (st != ST_OK)
            problem_describe(problem, "%s/%s", folder, problem->detail);
    }
    if (st != ST_OK && st != ST_UNSUPPORTED)
        problem_describe(problem,
                         "%s, so the log's end cannot be checked; --partial checks the rest",
                         problem->detail);
    return st;
}

static enum status read_log(struct survey *survey, const char *path, struct problem *problem)
{
    FILE *log = NULL;
    enum status st = command_open_input(&log, path, problem);

    if (st != ST_OK)
        return st;
    st = survey_read(survey, log, path, problem);
    (void)fclose(log);
    return st;
}

static enum status verify(const struct command_options *options, const struct chain_key *key,
                          struct buffer *report, struct problem *problem)
{
    struct survey survey = { .key = key };
    struct anchor anchor;

    /* The anchor first, or a running daemon could move it past what was read. */
    enum status st =
        options->partial ? ST_OK : load_anchor(&anchor, options->store.folder, key, problem);
    for (size_t i = 0; st == ST_OK && i < options->files.count; i++)
        st = read_log(&survey, options->files.words[i], problem);
    if (st == ST_OK)
        st = audit_verdict(report, &survey, options->partial ? NULL : &anchor, problem);
    survey_free(&survey);
    return st;
}

static enum status run(const struct command_options *options, struct buffer *report,
                       struct problem *problem)
{
    struct store *store = NULL;
    enum status st = command_open_store(&store, options, FOLDER_READ, problem);

    if (st != ST_OK)
        return st;
    struct chain_key *key = chain_key_new(store_audit_key(store), problem);
    store_close(store);
    st = key == NULL ? problem->status : verify(options, key, report, problem);
    locked_free(key);
    return st;
}

const struct command command_verify_audit = {
    .name = "verify-audit",
    .operands = " FILE...",
    .summary = "check that audit logs are whole and unchanged",
    .details = "Checks audit logs, given in any order, or - for standard input. Names the first\n"
               "changed, missing, repeated or reordered record. The daemon may be running.",
    .files_least = 1,
    .files_most = SIZE_MAX,
    .own_options = { specs, COUNT_OF(specs) },
    .run = run,
};
