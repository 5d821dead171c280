#include "keys/store/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "keys/memory/secret.h"

#define DATABASE "store.db"
#define DRAFT DATABASE ".new"
#define JOURNAL_OF(file) file "-journal"
#define MARKER "store.created"
#define MARKER_TEXT "While this file is here, Sealwax will not replace a missing store.\n"

char *path_join(const char *folder, const char *name)
{
    char *path;

    return asprintf(&path, "%s/%s", folder, name) < 0 ? NULL : path;
}

static bool is_missing(int folder, const char *path)
{
    struct stat info;

    return fstatat(folder, path, &info, AT_SYMLINK_NOFOLLOW) != 0 && errno == ENOENT;
}

bool path_is_missing(const char *path)
{
    return is_missing(AT_FDCWD, path);
}

static enum status make_folder(const char *path, struct problem *problem)
{
    if (!path_is_missing(path))
        return ST_OK;
    if (mkdir(path, 0700) != 0 && errno != EEXIST)
        return FAIL(problem, ST_SYSTEM, "cannot make the folder %s: %s", path, strerror(errno));
    return sync_parent_folder(path, problem);
}

static enum status make_with_parents(const char *path, struct problem *problem)
{
    char *parent = strdup(path);
    enum status st = ST_OK;

    if (parent == NULL)
        return FAIL_NO_MEMORY(problem);
    for (size_t i = 0; st == ST_OK && path[i] != '\0'; i++) {
        parent[i] = '\0';
        if (i > 0 && path[i] == '/')
            st = make_folder(parent, problem);
        parent[i] = path[i];
    }
    free(parent);
    return st == ST_OK ? make_folder(path, problem) : st;
}

/* The lock is on the folder itself, so there is no lock file to go stale or be removed. */
static enum status take_lock(struct folder *folder, const char *path, enum folder_use use,
                             struct problem *problem)
{
    if ((folder->path = realpath(path, NULL)) == NULL ||
        (folder->lock = open(folder->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
        return FAIL(problem, ST_SYSTEM, "cannot open the folder %s: %s", path, strerror(errno));
    if (use == FOLDER_READ || flock(folder->lock, LOCK_EX | LOCK_NB) == 0)
        return ST_OK;
    if (errno == EWOULDBLOCK && use != FOLDER_SERVE)
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the folder %s is in use by another sealwaxd; stop that one first", path);
    if (errno == EWOULDBLOCK)
        return FAIL(problem, ST_STORE_UNAVAILABLE,
                    "the folder %s is already in use by another sealwaxd; stop that one, or choose "
                    "another folder",
                    path);
    return FAIL(problem, ST_SYSTEM, "cannot lock the folder %s: %s", path, strerror(errno));
}

/* SQLite would play a journal that was left behind into the restored store. */
static enum status check_vacant(const struct folder *folder, struct problem *problem)
{
    if (!folder->has_store && is_missing(folder->lock, JOURNAL_OF(DATABASE)))
        return ST_OK;
    return FAIL(problem, ST_NAME_TAKEN,
                "%s%s exists, and a store is never overwritten; move it away, or choose another "
                "folder",
                folder->database, folder->has_store ? "" : JOURNAL_OF(""));
}

static enum status survey(struct folder *folder, struct problem *problem)
{
    folder->database = path_join(folder->path, DATABASE);
    folder->draft = path_join(folder->path, DRAFT);
    folder->marker = path_join(folder->path, MARKER);
    if (folder->database == NULL || folder->draft == NULL || folder->marker == NULL)
        return FAIL_NO_MEMORY(problem);
    folder->has_store = !path_is_missing(folder->database);
    return ST_OK;
}

static enum status check_fit(const struct folder *folder, enum folder_use use,
                             struct problem *problem)
{
    struct stat info;

    if (use == FOLDER_RESTORE)
        return check_vacant(folder, problem);
    if (folder->has_store && stat(folder->database, &info) == 0 && info.st_size == 0)
        return FAIL(problem, ST_STORE_DAMAGED,
                    "the store is damaged: %s is empty; restore it from a backup",
                    folder->database);
    if (!folder->has_store &&
        !(path_is_missing(folder->marker) && is_missing(folder->lock, JOURNAL_OF(DATABASE))))
        return FAIL(problem, ST_STORE_DAMAGED,
                    "the store is damaged: %s is missing; restore it from a backup, or use an "
                    "empty folder to start afresh (a store in PostgreSQL needs --store)",
                    folder->database);
    if (!folder->has_store && use != FOLDER_SERVE)
        return FAIL(problem, ST_NOT_FOUND, "there is no store in %s; check --data", folder->path);
    return ST_OK;
}

/* One start without --store would serve the old store, and use its version numbers again. */
static enum status check_no_rival(const struct folder *folder, enum folder_use use,
                                  struct problem *problem)
{
    if (!folder->has_store || use == FOLDER_READ)
        return ST_OK;
    return FAIL(problem, ST_NAME_TAKEN,
                "%s is a store too; leave out --store, or back it up, move it away and restore "
                "the backup with --store",
                folder->database);
}

enum status folder_open(struct folder **out, const char *path, enum folder_use use,
                        bool holds_store, struct problem *problem)
{
    struct folder *folder = calloc(1, sizeof *folder);
    bool may_make = use == FOLDER_SERVE || use == FOLDER_RESTORE;
    enum status st;

    if (folder == NULL)
        return FAIL_NO_MEMORY(problem);
    folder->lock = -1;
    if ((may_make && (st = make_with_parents(path, problem)) != ST_OK) ||
        (st = take_lock(folder, path, use, problem)) != ST_OK ||
        (st = survey(folder, problem)) != ST_OK ||
        (st = (holds_store ? check_fit : check_no_rival)(folder, use, problem)) != ST_OK) {
        folder_close(folder);
        return st;
    }
    *out = folder;
    return ST_OK;
}

void folder_close(struct folder *folder)
{
    if (folder == NULL)
        return;
    if (folder->lock >= 0)
        close(folder->lock);
    free(folder->path);
    free(folder->database);
    free(folder->draft);
    free(folder->marker);
    free(folder);
}

enum status folder_clear_draft(const struct folder *folder, struct problem *problem)
{
    static const char *const files[] = { DRAFT, JOURNAL_OF(DRAFT) };

    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (!is_missing(folder->lock, files[i]) && unlinkat(folder->lock, files[i], 0) != 0)
            return FAIL(problem, ST_SYSTEM, "cannot remove %s/%s: %s", folder->path, files[i],
                        strerror(errno));
    return ST_OK;
}

enum status folder_adopt_draft(struct folder *folder, struct problem *problem)
{
    if (rename(folder->draft, folder->database) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot make %s: %s", folder->database, strerror(errno));
    folder->has_store = true;
    return sync_parent_folder(folder->database, problem);
}

enum status folder_mark(const struct folder *folder, struct problem *problem)
{
    if (!path_is_missing(folder->marker))
        return ST_OK;
    return secret_write_file(folder->marker, bytes_of_string(MARKER_TEXT), problem);
}
