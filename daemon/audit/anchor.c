#include "daemon/audit/anchor.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "keys/store/folder.h"

/* An anchor is the record that would come next, of a kind that no log holds, padded with spaces. */
#define ANCHOR_SIZE 256
#define OPEN_MEMBERS "{\"anchor\":1,\"closed\":false"
#define CLOSED_MEMBERS "{\"anchor\":1,\"closed\":true"
_Static_assert(AUDIT_FORMAT == 1, "the members above spell the format");

enum status anchor_open(int *fd, const char *folder, bool writable, struct problem *problem)
{
    char *path = path_join(folder, ANCHOR_FILE);
    /* Root's commands open it too, in a folder where the service can leave a link. */
    int flags = (writable ? O_RDWR | O_CREAT : O_RDONLY) | O_CLOEXEC | O_NOFOLLOW;
    enum status st = ST_OK;

    if (path == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((*fd = open(path, flags, 0600)) < 0) {
        st = errno == ENOENT ? ST_NOT_FOUND : ST_SYSTEM;
        FAIL(problem, st, "cannot open %s: %s", path, strerror(errno));
    }
    free(path);
    return st;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static enum status fail_changed(struct problem *problem)
{
    return FAIL(problem, ST_MALFORMED, ANCHOR_FILE " has been changed");
}

enum status anchor_read(struct anchor *anchor, int fd, const struct chain_key *key,
                        struct problem *problem)
{
    char text[ANCHOR_SIZE + 1] = "";
    struct chain_entry next;

    if (pread(fd, text, ANCHOR_SIZE, 0) != ANCHOR_SIZE ||
        !chain_read(&next, key, bytes_of(text, strcspn(text, " \n"))))
        return fail_changed(problem);
    enum status st = chain_check_format(&next, ANCHOR_FILE, problem);
    if (st != ST_OK)
        return st;
    *anchor = (struct anchor){ .head = next.head, .closed = starts_with(text, CLOSED_MEMBERS) };
    anchor->head.seq--;
    memcpy(anchor->head.link, next.prev, sizeof next.prev);
    return anchor->closed || starts_with(text, OPEN_MEMBERS) ? ST_OK : fail_changed(problem);
}

static bool write_at(int fd, struct bytes data, size_t offset)
{
    errno = ENOSPC; /* a short write sets none */
    return pwrite(fd, data.data, data.len, (off_t)offset) == (ssize_t)data.len;
}

bool anchor_write(int fd, const struct anchor *anchor, const struct chain_key *key)
{
    struct chain_head head = anchor->head;
    struct buffer line = { 0 };
    char text[ANCHOR_SIZE];

    chain_append(&line, &head, key,
                 bytes_of_string(anchor->closed ? CLOSED_MEMBERS : OPEN_MEMBERS));
    bool whole = !line.failed;
    if (whole) {
        memset(text, ' ', sizeof text);
        memcpy(text, line.data, line.len - 1);
        text[sizeof text - 1] = '\n';
    }
    buffer_free(&line);
    errno = ENOMEM;
    return whole && write_at(fd, bytes_of(text, sizeof text), 0);
}

static void append_real_path(struct buffer *out, const char *path)
{
    char *real = path == NULL ? NULL : realpath(path, NULL);

    buffer_printf(out, "%s\n", real == NULL ? "" : real);
    free(real);
}

bool anchor_write_log_path(int fd, const char *folder, const char *path)
{
    struct buffer paths = { 0 };

    append_real_path(&paths, folder);
    append_real_path(&paths, path);
    bool saved = !paths.failed && write_at(fd, buffer_bytes(&paths), ANCHOR_SIZE) &&
                 ftruncate(fd, (off_t)(ANCHOR_SIZE + paths.len)) == 0;
    int error = errno;
    buffer_free(&paths);
    errno = error;
    return saved;
}

char *anchor_log_path(const char *folder)
{
    char paths[2 * PATH_MAX + 1] = "";
    struct buffer expected = { 0 };
    struct problem unused;
    char *path = NULL;
    int fd = -1;

    if (anchor_open(&fd, folder, false, &unused) != ST_OK)
        return NULL;
    ssize_t len = pread(fd, paths, sizeof paths - 1, ANCHOR_SIZE);
    (void)close(fd);
    append_real_path(&expected, folder);
    if (buffer_string(&expected) != NULL && starts_with(paths, buffer_string(&expected)) &&
        paths[expected.len] == '/')
        path = strndup(paths + expected.len, (size_t)len - expected.len - 1);
    buffer_free(&expected);
    return path;
}
