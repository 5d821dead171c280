/* sealwaxd new-admin-token. */
#include "daemon/commands/command.h"
#include "daemon/service/token_admin.h"

static enum status run(const struct command_options *options, struct buffer *report,
                       struct problem *problem)
{
    struct store *store = NULL;
    struct audit *audit = NULL;
    enum status st;

    if ((st = command_open_store(&store, options, FOLDER_CHANGE, problem)) == ST_OK &&
        (st = command_open_audit(&audit, options, store, problem)) == ST_OK &&
        (st = token_admin_replace(store, options->store.folder, problem)) == ST_OK)
        st = command_record(
            audit, (struct audit_record){ .event = "token.replace", .target = ADMIN_TOKEN_NAME },
            problem);
    buffer_printf(report,
                  "Wrote a new admin token to %s/" ADMIN_TOKEN_FILE ". The old one is void.\n",
                  options->store.folder);
    audit_close(audit);
    store_close(store);
    return st;
}

const struct command command_new_admin_token = {
    .name = "new-admin-token",
    .operands = "",
    .summary = "replace a lost admin token",
    .details =
        "Replaces the token named " ADMIN_TOKEN_NAME ", and writes it to DIR/" ADMIN_TOKEN_FILE
        ". Other tokens\nstay as they are. Stop the daemon first.",
    .audited = true,
    .run = run,
};
