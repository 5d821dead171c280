/* sealwaxd backup, and sealwaxd restore. */
#include "keys/store/backup.h"

#include <errno.h>
#include <unistd.h>

#include "daemon/commands/command.h"
#include "keys/store/owner.h"

#define BACKUP_MAX ((size_t)1 << 30)
#define READ_SIZE ((size_t)1 << 20)

static enum status save(const char *path, struct bytes backup, struct problem *problem)
{
    if (backup.len > BACKUP_MAX)
        return FAIL(problem, ST_TOO_LARGE, "the backup would be over 1 GiB, the most allowed");
    if (strcmp(path, "-") != 0) {
        owner_pause();
        enum status st = secret_write_file(path, backup, problem);
        owner_resume();
        if (st == ST_NAME_TAKEN)
            problem_describe(problem, "%s exists, and is left as it is; choose another name", path);
        return st;
    }
    if (isatty(STDOUT_FILENO))
        return FAIL(problem, ST_BAD_REQUEST, "a backup is binary; send it to a file or a pipe");
    if (fwrite(backup.data, backup.len, 1, stdout) != 1 || fflush(stdout) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot write the backup: %s", strerror(errno));
    return ST_OK;
}

static enum status run_backup(const struct command_options *options, struct buffer *report,
                              struct problem *problem)
{
    const char *path = options->files.words[0];
    struct store *store = NULL;
    struct buffer backup = { 0 };
    size_t count = 0;
    enum status st;

    if ((st = command_open_store(&store, options, FOLDER_READ, problem)) == ST_OK &&
        (st = backup_make(&backup, &count, store, problem)) == ST_OK)
        st = save(path, buffer_bytes(&backup), problem);
    if (strcmp(path, "-") != 0)
        buffer_printf(report,
                      "Wrote %zu records to %s. Restoring it needs the present master key or "
                      "passphrase.\n",
                      count, path);
    buffer_free(&backup);
    store_close(store);
    return st;
}

static enum status read_whole(struct buffer *backup, FILE *file, const char *path,
                              struct problem *problem)
{
    while (!feof(file)) {
        uint8_t *room = buffer_reserve(backup, READ_SIZE);

        if (room == NULL)
            return FAIL_NO_MEMORY(problem);
        backup->len += fread(room, 1, READ_SIZE, file);
        if (ferror(file))
            return FAIL(problem, ST_SYSTEM, "cannot read %s: %s", path, strerror(errno));
        if (backup->len > BACKUP_MAX)
            return FAIL(problem, ST_TOO_LARGE, "%s is over 1 GiB, and so is not a backup", path);
    }
    return ST_OK;
}

/* The log is opened last, so that a restore which is refused leaves the chain alone. */
static enum status record_restore(const struct command_options *options, const struct store *store,
                                  struct bytes backup, struct problem *problem)
{
    uint8_t digest[SHA256_DIGEST_SIZE];
    const struct audit_record record = { .event = "store.restore",
                                         .hash = &hash_sha256,
                                         .digest = digest };
    struct audit *audit = NULL;
    enum status st = command_open_audit(&audit, options, store, problem);

    if (st != ST_OK)
        return FAIL(problem, st,
                    "the store was restored, but the audit log has no record of it: %s",
                    problem->detail);
    hash_bytes(&hash_sha256, digest, backup);
    st = command_record(audit, record, problem);
    audit_close(audit);
    return st;
}

static enum status run_restore(const struct command_options *options, struct buffer *report,
                               struct problem *problem)
{
    const char *path = options->files.words[0];
    struct buffer backup = { 0 };
    struct store *store = NULL;
    FILE *file = NULL;
    size_t count = 0;
    enum status st = command_open_input(&file, path, problem);

    if (st != ST_OK)
        return st;
    st = read_whole(&backup, file, path, problem);
    (void)fclose(file);
    if (st == ST_OK)
        st = backup_restore(&store, &count, buffer_bytes(&backup), &options->store, problem);
    if (st == ST_OK)
        st = record_restore(options, store, buffer_bytes(&backup), problem);
    store_close(store);
    buffer_printf(report,
                  "Restored %zu records to %s. Tokens revoked since the backup work again.\n",
                  count, options->store.url != NULL ? "the database" : options->store.folder);
    buffer_free(&backup);
    return st;
}

const struct command command_backup = {
    .name = "backup",
    .operands = " FILE",
    .summary = "write an encrypted copy of the store, also while the daemon runs",
    .details = "Writes every key and token to a new FILE, or - for standard output, encrypted\n"
               "under the master key. The daemon may be running.",
    .files_least = 1,
    .files_most = 1,
    .run = run_backup,
};

const struct command command_restore = {
    .name = "restore",
    .operands = " FILE",
    .summary = "make a store from a backup",
    .details = "Makes a store from the backup FILE, or - for standard input, in a folder or\n"
               "database that has none. Needs the master key or passphrase that the backup was\n"
               "made under.",
    .files_least = 1,
    .files_most = 1,
    .audited = true,
    .run = run_restore,
};
