/* sealwaxd change-master-key. */
#include "daemon/commands/command.h"
#include "keys/ring/record.h"
#include "keys/store/reseal.h"

static const struct option_spec specs[] = {
    { "new-master-key-file", "FILE", COMMAND_TEXT(next.master_key_file),
      "the new master key; a missing file is made" },
    { "new-passphrase-file", "FILE", COMMAND_TEXT(next.passphrase_file),
      "or the new passphrase; - for a prompt or standard input" },
};

static enum status run(const struct command_options *options, struct buffer *report,
                       struct problem *problem)
{
    const struct store_options *next = &options->next;
    struct store *store = NULL;
    struct audit *audit = NULL;
    enum status st;

    if ((next->master_key_file == NULL) == (next->passphrase_file == NULL))
        return FAIL(problem, ST_BAD_REQUEST,
                    "give one of --new-master-key-file and --new-passphrase-file");
    if ((st = command_open_store(&store, options, FOLDER_CHANGE, problem)) == ST_OK &&
        (st = command_open_audit(&audit, options, store, problem)) == ST_OK &&
        (st = store_reseal(store, next, record_reseal, problem)) == ST_OK)
        st = command_record(audit, (struct audit_record){ .event = "master_key.change" }, problem);
    buffer_printf(report,
                  "The store is now sealed under %s. Give that to the daemon from now on.\n"
                  "Earlier backups still need the old master key: make a new backup.\n",
                  next->master_key_file != NULL ? next->master_key_file : "the new passphrase");
    audit_close(audit);
    store_close(store);
    return st;
}

const struct command command_change_master_key = {
    .name = "change-master-key",
    .operands = "",
    .summary = "seal the store afresh under another master key or a passphrase",
    .details = "Seals every key afresh under another master key or a passphrase, all at once.\n"
               "Stop the daemon first.",
    .own_options = { specs, COUNT_OF(specs) },
    .audited = true,
    .run = run,
};
