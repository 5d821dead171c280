#include "daemon/audit/log_file.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "daemon/process/log.h"
#include "keys/memory/secret.h"

#define TAIL_SIZE (4 * CHAIN_LINE_MAX)

static bool find_last(struct chain_entry *entry, const struct chain_key *key, struct bytes lines)
{
    while (lines.len > 0) {
        const uint8_t *newline = memrchr(lines.data, '\n', lines.len);
        size_t start = newline == NULL ? 0 : (size_t)(newline + 1 - lines.data);

        if (chain_read(entry, key, bytes_of(lines.data + start, lines.len - start)))
            return true;
        lines.len = start == 0 ? 0 : start - 1;
    }
    return false;
}

bool log_last_record(struct chain_head *head, const struct chain_key *key, struct bytes lines)
{
    struct chain_entry entry;
    bool found = find_last(&entry, key, lines);

    if (found)
        *head = entry.head;
    return found;
}

/* A log that may only be written is taken to be whole. */
static enum status read_tail(struct log_file *file, const char *path, size_t size,
                             const struct chain_key *key, struct problem *problem)
{
    struct chain_entry last;
    enum status st = ST_OK;
    size_t len = size < TAIL_SIZE ? size : TAIL_SIZE;
    struct buffer tail = { 0 };
    uint8_t *room = buffer_reserve(&tail, len);
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    if (fd >= 0 && room != NULL && pread(fd, room, len, (off_t)(size - len)) == (ssize_t)len) {
        file->line_cut = room[len - 1] != '\n';
        if (find_last(&last, key, bytes_of(room, len))) {
            file->last = last.head;
            st = chain_check_format(&last, path, problem);
        }
    }
    if (fd >= 0)
        (void)close(fd);
    buffer_free(&tail);
    return st;
}

/*
 * The service can choose the path that root's commands write to. They have only its rights to
 * files, but /proc/sys goes by the effective user, which is still root.
 */
static bool is_in_proc(int fd)
{
    struct statfs about;

    return fstatfs(fd, &about) == 0 && about.f_type == PROC_SUPER_MAGIC;
}

static enum status give_up(struct log_file *file, enum status st)
{
    (void)close(file->fd);
    file->fd = -1;
    return st;
}

enum status log_file_open(struct log_file *file, const char *path, const struct chain_key *key,
                          struct problem *problem)
{
    bool is_output = strcmp(path, LOG_STANDARD_OUTPUT) == 0;
    struct stat about;

    *file = (struct log_file){
        .fd = is_output ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                        : open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC | O_NOCTTY, 0600)
    };
    if (file->fd < 0)
        return FAIL(problem, ST_SYSTEM, "cannot open the audit log %s: %s", path, strerror(errno));
    if (is_in_proc(file->fd))
        return give_up(
            file, FAIL(problem, ST_BAD_REQUEST, "the audit log %s is a file under /proc", path));
    if (is_output || fstat(file->fd, &about) != 0 || !S_ISREG(about.st_mode))
        return ST_OK;
    file->named = about.st_nlink > 0;
    if (about.st_size > 0) {
        enum status st = read_tail(file, path, (size_t)about.st_size, key, problem);

        return st == ST_OK ? st : give_up(file, st);
    }
    if (sync_parent_folder(path, problem) != ST_OK) /* it may be closed to reading */
        log_line("warning: %s", problem->detail);
    return ST_OK;
}

bool log_file_deleted(const struct log_file *file)
{
    struct stat about;

    return file->named && fstat(file->fd, &about) == 0 && about.st_nlink == 0;
}

static size_t write_most(struct log_file *file, struct bytes text)
{
    size_t done = 0;

    while (done < text.len) {
        ssize_t written = write(file->fd, text.data + done, text.len - done);

        if (written < 0 && errno == EINTR)
            continue;
        if (written == 0)
            errno = EIO;
        if (written <= 0)
            break;
        done += (size_t)written;
        file->line_cut = text.data[done - 1] != '\n';
    }
    return done;
}

size_t log_file_append(struct log_file *file, struct bytes lines)
{
    if (file->line_cut && write_most(file, bytes_of_string("\n")) == 0)
        return 0;
    return write_most(file, lines);
}

bool log_file_flush(int fd)
{
    return fdatasync(fd) == 0 || errno == EINVAL;
}
