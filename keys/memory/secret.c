#include "keys/memory/secret.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define FIRST_READ 4096

/* Growth doubles up to here and no further: the old copy stays locked while the new one is made. */
#define SPARE_ROOM_MAX ((size_t)64 * 1024)

struct secret *secret_new(size_t capacity, struct problem *problem)
{
    struct secret *secret;

    if (capacity > SIZE_MAX / 2) {
        FAIL_NO_MEMORY(problem);
        return NULL;
    }
    if ((secret = locked_alloc(sizeof *secret + capacity, problem)) != NULL)
        secret->capacity = capacity;
    return secret;
}

void secret_free(struct secret *secret)
{
    locked_free(secret);
}

/* After false, the problem says why. */
static bool reserve(struct secret **secret, size_t more, struct problem *problem)
{
    struct bytes old = secret_bytes(*secret);
    struct secret *grown;

    if (*secret != NULL && more <= (*secret)->capacity - old.len)
        return true;
    if (more > SIZE_MAX / 2) {
        FAIL_NO_MEMORY(problem);
        return false;
    }
    grown =
        secret_new(old.len + more + (old.len < SPARE_ROOM_MAX ? old.len : SPARE_ROOM_MAX), problem);
    if (grown == NULL)
        return false;
    if (old.len > 0)
        memcpy(grown->data, old.data, old.len);
    grown->len = old.len;
    secret_free(*secret);
    *secret = grown;
    return true;
}

enum status secret_append(struct secret **secret, struct bytes data, struct problem *problem)
{
    if (!reserve(secret, data.len, problem))
        return problem->status;
    if (data.len == 0)
        return ST_OK;
    memcpy((*secret)->data + (*secret)->len, data.data, data.len);
    (*secret)->len += data.len;
    return ST_OK;
}

/* The size is not asked for first, as a pipe has none. */
static enum status read_all(struct secret **secret, int fd, const char *path, size_t limit,
                            struct problem *problem)
{
    for (;;) {
        ssize_t got;

        if (!reserve(secret, 1, problem))
            return problem->status;
        got = read(fd, (*secret)->data + (*secret)->len, (*secret)->capacity - (*secret)->len);
        if (got == 0)
            return ST_OK;
        if (got < 0 && errno != EINTR)
            return FAIL(problem, ST_SYSTEM, "cannot read %s: %s", path, strerror(errno));
        if (got > 0 && ((*secret)->len += (size_t)got) > limit)
            return FAIL(problem, ST_TOO_LARGE, "%s is longer than %zu bytes", path, limit);
    }
}

enum status secret_read_file(struct secret **out, const char *path, size_t limit,
                             struct problem *problem)
{
    struct secret *secret = NULL;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    enum status st;

    if (fd < 0) {
        st = errno == ENOENT ? ST_NOT_FOUND : ST_SYSTEM;
        return FAIL(problem, st, "cannot open %s: %s", path, strerror(errno));
    }
    secret = secret_new(FIRST_READ, problem);
    st = secret != NULL ? read_all(&secret, fd, path, limit, problem) : problem->status;
    close(fd);
    if (st == ST_OK)
        *out = secret;
    else
        secret_free(secret);
    return st;
}

static bool write_all(int fd, struct bytes data)
{
    for (size_t done = 0; done < data.len;) {
        ssize_t wrote = write(fd, data.data + done, data.len - done);

        if (wrote < 0 && errno != EINTR)
            return false;
        if (wrote > 0)
            done += (size_t)wrote;
    }
    return true;
}

enum status sync_parent_folder(const char *path, struct problem *problem)
{
    char *copy = strdup(path);
    enum status st = ST_OK;
    int fd;

    if (copy == NULL)
        return FAIL_NO_MEMORY(problem);
    fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || fsync(fd) != 0)
        st = FAIL(problem, ST_SYSTEM, "cannot flush the folder of %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    free(copy);
    return st;
}

/* Some network file systems have only the second way, and some others only the first. */
static bool rename_without_replacing(const char *from, const char *to)
{
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    return (errno == EINVAL || errno == ENOSYS) && link(from, to) == 0 && unlink(from) == 0;
}

enum status secret_write_file(const char *path, struct bytes data, struct problem *problem)
{
    enum status st;
    char *draft;
    int fd;

    if (asprintf(&draft, "%s.XXXXXX", path) < 0)
        return FAIL_NO_MEMORY(problem);
    fd = mkostemp(draft, O_CLOEXEC);
    if (fd >= 0 && fchmod(fd, 0600) == 0 && write_all(fd, data) && fsync(fd) == 0 &&
        rename_without_replacing(draft, path)) {
        st = sync_parent_folder(path, problem);
    } else {
        st = errno == EEXIST ? ST_NAME_TAKEN : ST_SYSTEM;
        FAIL(problem, st, "cannot write %s: %s", path, strerror(errno));
        if (fd >= 0)
            unlink(draft);
    }
    if (fd >= 0)
        close(fd);
    free(draft);
    return st;
}
