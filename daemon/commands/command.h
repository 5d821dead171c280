/* The maintenance commands: sealwaxd NAME [OPTION]... [FILE]... */
#pragma once

#include <stdio.h>

#include "daemon/process/arguments.h"
#include "daemon/service/audit.h"
#include "keys/store/store.h"

struct command_options {
    struct store_options store;
    struct store_options next; /* the new master key */
    const char *audit_log;
    bool partial;
    bool help;
    struct operands files;
};

#define COMMAND_TEXT(member) VALUE_TEXT, offsetof(struct command_options, member), 0, NULL

struct command {
    const char *name;
    const char *operands; /* as --help shows them */
    const char *summary;
    const char *details;
    size_t files_least, files_most;
    struct option_table own_options;
    bool audited; /* it takes --audit-log */

    /* On a locked thread, as the folder's owner. What it adds to `report` is printed on success. */
    enum status (*run)(const struct command_options *options, struct buffer *report,
                       struct problem *problem);
};

extern const struct command command_backup, command_restore, command_change_master_key,
    command_new_admin_token, command_verify_audit;

const struct command *command_find(const char *name); /* or NULL */
void commands_append_list(struct buffer *out);

/* argv[0] is the command's name. Free options->files.words, whatever the outcome. */
MUST_CHECK enum status command_read_options(struct command_options *options,
                                            const struct command *command, int argc,
                                            char *const argv[], struct problem *problem);
void command_append_help(struct buffer *out, const struct command *command);

MUST_CHECK enum status command_run(const struct command *command,
                                   const struct command_options *options, struct buffer *report,
                                   struct problem *problem);

/* For the commands themselves. */
MUST_CHECK enum status command_open_store(struct store **out, const struct command_options *options,
                                          enum folder_use use, struct problem *problem);

/* By default the file that the daemon last wrote. The store must hold the folder's lock. */
MUST_CHECK enum status command_open_audit(struct audit **out, const struct command_options *options,
                                          const struct store *store, struct problem *problem);

/* Records a change that has been made, with the operator as its client. */
MUST_CHECK enum status command_record(struct audit *audit, struct audit_record record,
                                      struct problem *problem);

/* Opens an operand for reading, with the operator's own rights; "-" is standard input. */
MUST_CHECK enum status command_open_input(FILE **out, const char *path, struct problem *problem);
