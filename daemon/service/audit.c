#include "daemon/service/audit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/json/emit.h"
#include "daemon/process/log.h"
#include "daemon/process/sync.h"

#define AUDIT_FORMAT 1

struct audit {
    pthread_mutex_t mutex;
    int fd;
    bool line_cut; /* the last write ended inside a line */
    atomic_bool failing;
};

/* After a crash or a full disk. A log that may only be written is taken to be whole. */
static bool ends_inside_line(int log, const char *path)
{
    struct stat about;
    char last = '\n';

    if (fstat(log, &about) != 0 || !S_ISREG(about.st_mode) || about.st_size == 0)
        return false;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool cut = pread(fd, &last, 1, about.st_size - 1) == 1 && last != '\n';
    (void)close(fd);
    return cut;
}

enum status audit_open(struct audit **out, const char *path, struct problem *problem)
{
    *out = NULL;
    if (strcmp(path, "off") == 0)
        return ST_OK;
    int fd = strcmp(path, "-") == 0 ? fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0)
                                    : open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0)
        return FAIL(problem, ST_SYSTEM, "cannot open the audit log %s: %s", path, strerror(errno));
    struct audit *audit = malloc(sizeof *audit);
    if (audit == NULL) {
        (void)close(fd);
        return FAIL_NO_MEMORY(problem);
    }
    *audit = (struct audit){ .mutex = PTHREAD_MUTEX_INITIALIZER, .fd = fd };
    audit->line_cut = strcmp(path, "-") != 0 && ends_inside_line(fd, path);
    *out = audit;
    return ST_OK;
}

void audit_close(struct audit *audit)
{
    if (audit == NULL)
        return;
    if ((fdatasync(audit->fd) != 0 && errno != EINVAL) || close(audit->fd) != 0)
        log_line("cannot finish writing the audit log: %s", strerror(errno));
    free(audit);
}

static void emit_if_known(struct buffer *lines, const char *name, const char *text)
{
    if (text != NULL)
        emit_string(lines, name, text);
}

void audit_format(struct buffer *lines, const struct audit_record *record)
{
    emit_open(lines, NULL, '{');
    emit_number(lines, "format", AUDIT_FORMAT);
    emit_now(lines, "time");
    emit_string(lines, "event", record->event);
    emit_string(lines, "outcome", status_code(record->outcome));
    emit_if_known(lines, "token", record->token);
    emit_if_known(lines, "client", record->client);
    emit_if_known(lines, "key", record->key);
    if (record->version != 0)
        emit_number(lines, "version", record->version);
    if (record->hash != NULL) {
        emit_string(lines, "hash", record->hash->name);
        emit_hex(lines, "digest", bytes_of(record->digest, record->hash->size));
    }
    emit_if_known(lines, "target", record->target);
    if (record->omitted != 0)
        emit_number(lines, "omitted", record->omitted);
    emit_end(lines);
}

/* 0, or the error number. */
static int append(struct audit *audit, struct bytes text)
{
    while (text.len > 0) {
        ssize_t written = write(audit->fd, text.data, text.len);

        if (written < 0 && errno == EINTR)
            continue;
        if (written <= 0)
            return written < 0 ? errno : EIO;
        audit->line_cut = text.data[written - 1] != '\n';
        text = bytes_of(text.data + written, text.len - (size_t)written);
    }
    return 0;
}

enum status audit_write(struct audit *audit, const struct buffer *lines)
{
    if (audit == NULL || (lines->len == 0 && !lines->failed))
        return ST_OK;
    lock(&audit->mutex);
    int error = lines->failed ? ENOMEM : 0;
    if (error == 0 && audit->line_cut)
        error = append(audit, bytes_of_string("\n"));
    if (error == 0)
        error = append(audit, buffer_bytes(lines));
    bool was_failing = atomic_exchange(&audit->failing, error != 0);
    unlock(&audit->mutex);

    if (error != 0 && !was_failing)
        log_line("cannot write the audit log, so no signature is released: %s", strerror(error));
    if (error == 0 && was_failing)
        log_line("the audit log can be written again");
    return error == 0 ? ST_OK : ST_AUDIT_FAILED;
}

bool audit_working(struct audit *audit)
{
    return audit == NULL || !atomic_load(&audit->failing);
}
