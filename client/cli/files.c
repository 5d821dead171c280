#include "client/cli/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/output.h"

enum status file_read(struct buffer *out, const char *path, size_t limit, struct problem *problem)
{
    if (!is_standard_stream(path))
        return saved_read_path(out, path, limit, problem);
    if (isatty(STDIN_FILENO))
        say(stderr, "sealwax: reading standard input; end it with Ctrl-D");
    return saved_read(out, STDIN_FILENO, input_name(path), limit, problem);
}

enum status file_read_text(struct buffer *out, const char *path, size_t limit,
                           struct problem *problem)
{
    struct buffer saved = { 0 };
    enum status st = file_read(&saved, path, limit, problem);

    if (st == ST_OK)
        saved_to_utf8(out, buffer_bytes(&saved));
    buffer_wipe(&saved);
    return st == ST_OK && buffer_string(out) == NULL ? FAIL_NO_MEMORY(problem) : st;
}

bool write_and_close(int fd, struct bytes contents)
{
    for (size_t at = 0; at < contents.len;) {
        ssize_t written = write(fd, contents.data + at, contents.len - at);

        if (written < 0 && errno != EINTR) {
            int error = errno;

            close(fd);
            errno = error;
            return false;
        }
        at += written < 0 ? 0 : (size_t)written;
    }
    return close(fd) == 0;
}

static enum status fail_to_write(const char *path, struct problem *problem)
{
    return FAIL(problem, ST_SYSTEM, "cannot write %.300s: %s", path, strerror(errno));
}

enum status file_replace(const char *path, struct bytes contents, struct problem *problem)
{
    const char *slash = strrchr(path, '/');
    mode_t mask = umask(0);
    char *draft = NULL;
    struct stat old;
    enum status st = ST_OK;

    umask(mask);
    if (lstat(path, &old) == 0 && S_ISREG(old.st_mode))
        mask |= ~old.st_mode;
    if (asprintf(&draft, "%.*s.sealwax-XXXXXX", slash == NULL ? 0 : (int)(slash - path + 1), path) <
        0)
        return FAIL_NO_MEMORY(problem);
    int fd = mkostemp(draft, O_CLOEXEC);
    if (fd < 0) {
        st = fail_to_write(path, problem);
    } else {
        (void)fchmod(fd, 0666 & ~mask); /* some file systems have no modes */
        if (!write_and_close(fd, contents) || rename(draft, path) != 0) {
            st = fail_to_write(path, problem);
            unlink(draft);
        }
    }
    free(draft);
    return st;
}

enum status file_write(const char *path, struct bytes contents, struct problem *problem)
{
    struct stat status;

    if (path == NULL || is_standard_stream(path)) {
        print_file(contents);
        return ST_OK;
    }
    if (lstat(path, &status) != 0 || S_ISREG(status.st_mode))
        return file_replace(path, contents, problem);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOCTTY, 0666);
    return fd >= 0 && write_and_close(fd, contents) ? ST_OK : fail_to_write(path, problem);
}
