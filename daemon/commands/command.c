#include "daemon/commands/command.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/audit/anchor.h"
#include "keys/store/owner.h"

#define OPTIONS_MAX 9

static const struct command *const commands[] = {
    &command_backup,          &command_restore,      &command_change_master_key,
    &command_new_admin_token, &command_verify_audit,
};

static const struct option_spec store_specs[] = {
    { "data", "DIR", COMMAND_TEXT(store.folder), "the daemon's state folder" },
    { "store", "URL", COMMAND_TEXT(store.url),
      "the daemon's postgresql://... (default: SQLite in DIR)" },
    { "master-key-file", "FILE", COMMAND_TEXT(store.master_key_file),
      "the master key (default: the systemd credential master.key, else\nDIR/master.key)" },
    { "passphrase-file", "FILE", COMMAND_TEXT(store.passphrase_file),
      "the passphrase, if the store has one; - for standard input (default:\n"
      "the systemd credential passphrase, else a prompt)" },
};

static const struct option_spec audit_spec = {
    "audit-log", "FILE", COMMAND_TEXT(audit_log),
    "a file, - for standard output, or off (default: the file that the\n"
    "daemon last wrote, else DIR/audit.log)"
};

static const struct option_spec help_spec = {
    "help", "", VALUE_ACTION, offsetof(struct command_options, help), 0, NULL, "show this text"
};

const struct command *command_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    }
    return NULL;
}

void commands_append_list(struct buffer *out)
{
    buffer_append_string(out, "\nCommands (see sealwaxd COMMAND --help):\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        buffer_printf(out, "  %-19s%s\n", commands[i]->name, commands[i]->summary);
}

static struct option_table options_of(const struct command *command,
                                      struct option_spec specs[static OPTIONS_MAX])
{
    size_t count = COUNT_OF(store_specs);

    if (count + command->own_options.count + 2 > OPTIONS_MAX)
        abort();
    memcpy(specs, store_specs, sizeof store_specs);
    for (size_t i = 0; i < command->own_options.count; i++)
        specs[count++] = command->own_options.specs[i];
    if (command->audited)
        specs[count++] = audit_spec;
    specs[count++] = help_spec;
    return (struct option_table){ specs, count };
}

enum status command_read_options(struct command_options *options, const struct command *command,
                                 int argc, char *const argv[], struct problem *problem)
{
    struct option_spec specs[OPTIONS_MAX];
    struct operands *files = &options->files;

    *options = (struct command_options){ .files.words = calloc((size_t)argc, sizeof(char *)) };
    if (files->words == NULL)
        return FAIL_NO_MEMORY(problem);
    enum status st =
        arguments_read(options, files, options_of(command, specs), argc, argv, problem);
    if (st != ST_OK || options->help)
        return st;
    if (options->store.folder == NULL)
        return FAIL(problem, ST_BAD_REQUEST, "--data DIR is required: the daemon's state folder");
    if (files->count < command->files_least)
        return FAIL(problem, ST_BAD_REQUEST, "%s needs a FILE", command->name);
    if (files->count > command->files_most)
        return FAIL(problem, ST_BAD_REQUEST, "unexpected argument \"%s\"",
                    files->words[command->files_most]);
    options->next.folder = options->store.folder;
    return ST_OK;
}

void command_append_help(struct buffer *out, const struct command *command)
{
    struct option_spec specs[OPTIONS_MAX];

    buffer_printf(out, "Usage: sealwaxd %s --data DIR [OPTION]...%s\n%s\n\n", command->name,
                  command->operands, command->details);
    arguments_append_help(out, options_of(command, specs));
    buffer_append_string(out, "\nThe daemon's " ENVIRONMENT_PREFIX "* variables apply here too.\n");
}

enum status command_run(const struct command *command, const struct command_options *options,
                        struct buffer *report, struct problem *problem)
{
    enum status st = owner_assume(options->store.folder, problem);

    return st == ST_OK ? command->run(options, report, problem) : st;
}

enum status command_open_store(struct store **out, const struct command_options *options,
                               enum folder_use use, struct problem *problem)
{
    struct store_options store = options->store;

    store.use = use;
    return store_open(out, &store, problem);
}

enum status command_open_audit(struct audit **out, const struct command_options *options,
                               const struct store *store, struct problem *problem)
{
    const char *folder = options->store.folder;
    char *last = anchor_log_path(folder);
    const char *path = options->audit_log != NULL ? options->audit_log : last;
    enum status st = audit_open(out, path, folder, store_audit_key(store), problem);

    free(last);
    return st;
}

enum status command_record(struct audit *audit, struct audit_record record, struct problem *problem)
{
    struct buffer line = { 0 };
    char client[32];

    if (audit == NULL)
        return ST_OK;
    (void)snprintf(client, sizeof client, "command uid=%u", getuid());
    record.client = client;
    audit_format(&line, &record);
    audit_commit(audit, &line);
    bool recorded = line.len == 0 && !line.failed;
    buffer_free(&line);
    return recorded ? ST_OK
                    : FAIL(problem, ST_AUDIT_FAILED,
                           "the change was made, but the audit log has no record of it");
}

enum status command_open_input(FILE **out, const char *path, struct problem *problem)
{
    owner_pause();
    *out = strcmp(path, "-") == 0 ? fdopen(dup(STDIN_FILENO), "r") : fopen(path, "re");
    int error = errno;
    owner_resume();
    return *out != NULL ? ST_OK
                        : FAIL(problem, ST_SYSTEM, "cannot open %s: %s", path, strerror(error));
}
