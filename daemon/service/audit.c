#include "daemon/service/audit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemon/audit/anchor.h"
#include "daemon/audit/log_file.h"
#include "daemon/json/emit.h"
#include "daemon/process/clock.h"
#include "daemon/process/log.h"
#include "daemon/process/sync.h"
#include "keys/memory/locked.h"
#include "keys/store/folder.h"

#define ANCHOR_INTERVAL NANOS_PER_SECOND
#define LOOK_INTERVAL NANOS_PER_SECOND
#define CHAINED_KEPT_MAX ((size_t)1 << 20)

struct audit {
    char *path;
    struct chain_key *key;
    int anchor;
    atomic_bool failing;

    /* Held across a flush, so that the file stays open and writers need not wait. Taken first. */
    pthread_mutex_t flusher;

    pthread_mutex_t mutex; /* for what follows */
    struct log_file file;
    struct chain_head head; /* the last record that reached the log whole */
    bool reopened;          /* and the new file lacks its first record */
    int64_t anchor_due;
    int64_t look_due; /* for whether the file has been deleted */
    struct buffer chained;
};

static void emit_if_known(struct buffer *lines, const char *name, const char *text)
{
    if (text != NULL)
        emit_string(lines, name, text);
}

static void emit_sha256(struct buffer *lines, const char *name, struct bytes data)
{
    uint8_t digest[SHA256_DIGEST_SIZE];

    hash_bytes(&hash_sha256, digest, data);
    emit_hex(lines, name, bytes_of(digest, sizeof digest));
}

/* Leaves the object open. */
static void emit_record(struct buffer *lines, const struct audit_record *record)
{
    emit_open(lines, NULL, '{');
    emit_number(lines, "format", AUDIT_FORMAT);
    emit_now(lines, "time");
    emit_string(lines, "event", record->event);
    emit_string(lines, "outcome", status_code(record->outcome));
    emit_if_known(lines, "token", record->token);
    emit_if_known(lines, "client", record->client);
    emit_if_known(lines, "request_id", record->request_id);
    emit_if_known(lines, "key", record->key);
    if (record->version != 0)
        emit_number(lines, "version", record->version);
    if (record->hash != NULL) {
        emit_string(lines, "hash", record->hash->name);
        emit_hex(lines, "digest", bytes_of(record->digest, record->hash->size));
        if (record->context.len > 0)
            emit_sha256(lines, "context_sha256", record->context);
    }
    emit_if_known(lines, "target", record->target);
    if (record->omitted != 0)
        emit_number(lines, "omitted", record->omitted);
}

void audit_format(struct buffer *lines, const struct audit_record *record)
{
    emit_record(lines, record);
    emit_end(lines);
}

/* These three need the mutex, and return 0 or the error number. */
static int append(struct audit *audit, const struct buffer *lines)
{
    struct chain_head head = audit->head;
    struct buffer *chained = &audit->chained;
    int error = 0;

    if (lines->failed)
        return ENOMEM;
    chained->len = 0;
    for (size_t at = 0; at < lines->len;) {
        const uint8_t *line = lines->data + at;
        size_t len = (size_t)((const uint8_t *)rawmemchr(line, '\n') - line);

        chain_append(chained, &head, audit->key, bytes_of(line, len - 1)); /* less its brace */
        at += len + 1;
    }
    size_t written = chained->failed ? 0 : log_file_append(&audit->file, buffer_bytes(chained));
    if (chained->failed || written < chained->len)
        error = chained->failed ? ENOMEM : errno;

    /* Whole lines of a failed write are in the log for good, so the chain must go on from them. */
    if (error == 0 || log_last_record(&head, audit->key, bytes_of(chained->data, written)))
        audit->head = head;
    if (chained->failed || chained->capacity > CHAINED_KEPT_MAX)
        buffer_free(chained);
    return error;
}

static int append_event(struct audit *audit, const char *event)
{
    struct buffer line = { 0 };

    audit_format(&line, &(struct audit_record){ .event = event });
    int error = append(audit, &line);
    buffer_free(&line);
    return error;
}

static int announce_reopening(struct audit *audit)
{
    int error = audit->reopened ? append_event(audit, "log.reopen") : 0;

    audit->reopened = error != 0;
    return error;
}

static bool save_anchor(struct audit *audit, bool closed)
{
    return anchor_write(audit->anchor, &(struct anchor){ audit->head, closed }, audit->key);
}

/* A stale anchor weakens only the check of the log's end, so it withholds no signature. */
static void advance_anchor(struct audit *audit)
{
    bool saved = save_anchor(audit, false);

    if (!saved)
        log_line("cannot write " ANCHOR_FILE ": %s", strerror(errno));
    audit->anchor_due = clock_now() + ANCHOR_INTERVAL * (saved ? 1 : 600);
}

/* Picks the head to go on from, and says in the open record what was found. */
static enum status resume(struct audit *audit, struct buffer *record, struct problem *problem)
{
    const struct chain_head *last = &audit->file.last;
    struct anchor anchor;
    enum status st = anchor_read(&anchor, audit->anchor, audit->key, problem);

    if (st == ST_UNSUPPORTED)
        return st;
    bool anchored = st == ST_OK;
    bool log_reaches_anchor =
        anchored && strcmp(last->id, anchor.head.id) == 0 && last->seq >= anchor.head.seq;

    if (anchored && (log_reaches_anchor || anchor.closed)) {
        audit->head = log_reaches_anchor ? *last : anchor.head;
        emit_if_known(record, "after", anchor.closed ? NULL : "crash");
        if (!save_anchor(audit, false) || !log_file_flush(audit->anchor))
            return FAIL(problem, ST_AUDIT_FAILED, "cannot write " ANCHOR_FILE ": %s",
                        strerror(errno));
        return ST_OK;
    }

    /* Where the old chain ended is unknown, and a number must never be used twice. */
    const struct chain_head *known = anchored ? &anchor.head : last;
    if (known->seq != 0) {
        emit_string(record, "after", anchored ? "crash" : "lost_anchor");
        emit_string(record, "follows", known->id);
        emit_number(record, "follows_seq", known->seq);
    }
    return chain_begin(&audit->head, problem);
}

static bool remember_path(struct audit *audit, const char *folder)
{
    struct stat about;
    bool is_file = strcmp(audit->path, LOG_STANDARD_OUTPUT) != 0 &&
                   fstat(audit->file.fd, &about) == 0 && S_ISREG(about.st_mode);

    return anchor_write_log_path(audit->anchor, folder, is_file ? audit->path : NULL);
}

static enum status start(struct audit *audit, const char *folder, struct problem *problem)
{
    struct buffer record = { 0 };

    emit_record(&record, &(struct audit_record){ .event = "log.open" });
    enum status st = resume(audit, &record, problem);
    emit_end(&record);
    int error = st == ST_OK ? append(audit, &record) : 0;
    buffer_free(&record);
    if (st != ST_OK)
        return st;
    if (error != 0 || !log_file_flush(audit->file.fd))
        return FAIL(problem, ST_AUDIT_FAILED, "cannot write the audit log %s: %s", audit->path,
                    strerror(error != 0 ? error : errno));
    if (!save_anchor(audit, false) || !remember_path(audit, folder) ||
        !log_file_flush(audit->anchor))
        return FAIL(problem, ST_AUDIT_FAILED, "cannot write " ANCHOR_FILE ": %s", strerror(errno));
    return ST_OK;
}

static void discard(struct audit *audit)
{
    if (audit->file.fd >= 0)
        (void)close(audit->file.fd);
    if (audit->anchor >= 0)
        (void)close(audit->anchor);
    buffer_free(&audit->chained);
    locked_free(audit->key);
    free(audit->path);
    free(audit);
}

enum status audit_open(struct audit **out, const char *path, const char *folder, struct bytes key,
                       struct problem *problem)
{
    enum status st = ST_OK;

    *out = NULL;
    if (path != NULL && strcmp(path, "off") == 0)
        return ST_OK;
    struct audit *audit = malloc(sizeof *audit);
    if (audit == NULL)
        return FAIL_NO_MEMORY(problem);
    *audit = (struct audit){ .path = path != NULL ? strdup(path) : path_join(folder, "audit.log"),
                             .flusher = PTHREAD_MUTEX_INITIALIZER,
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .anchor = -1,
                             .file.fd = -1 };
    if (audit->path == NULL)
        st = FAIL_NO_MEMORY(problem);
    else if ((audit->key = chain_key_new(key, problem)) == NULL)
        st = problem->status;
    else if ((st = log_file_open(&audit->file, audit->path, audit->key, problem)) == ST_OK &&
             (st = anchor_open(&audit->anchor, folder, true, problem)) == ST_OK)
        st = start(audit, folder, problem);
    if (st == ST_OK)
        *out = audit;
    else
        discard(audit);
    return st;
}

void audit_close(struct audit *audit)
{
    if (audit == NULL)
        return;
    int error = announce_reopening(audit);
    if (error == 0)
        error = append_event(audit, "log.close");
    if (!log_file_flush(audit->file.fd) || !save_anchor(audit, true) ||
        !log_file_flush(audit->anchor))
        error = errno;
    if (error != 0)
        log_line("cannot finish writing the audit log: %s", strerror(error));
    discard(audit);
}

void audit_reopen(struct audit *audit)
{
    struct problem problem;
    struct log_file fresh;

    if (audit == NULL || strcmp(audit->path, LOG_STANDARD_OUTPUT) == 0)
        return;
    if (log_file_open(&fresh, audit->path, audit->key, &problem) != ST_OK) {
        log_line("%s; records still go to the old file", problem.detail);
        return;
    }
    lock(&audit->flusher);
    lock(&audit->mutex);
    int old = audit->file.fd;
    fresh.line_cut &= audit->file.line_cut; /* else it saw a write to the same file in progress */
    audit->file = fresh;
    audit->reopened = true;
    int error = announce_reopening(audit);
    advance_anchor(audit);
    unlock(&audit->mutex);
    if (!log_file_flush(old) || !log_file_flush(fresh.fd) || !log_file_flush(audit->anchor))
        error = errno;
    (void)close(old);
    unlock(&audit->flusher);
    if (error != 0)
        log_line("cannot write the reopened audit log: %s", strerror(error));
}

/* Needs the mutex. The descriptor keeps its number, since a flush may be using it. */
static int replace_if_deleted(struct audit *audit, int64_t now)
{
    struct problem problem;
    struct log_file fresh;

    if (now < audit->look_due)
        return 0;
    if (!log_file_deleted(&audit->file)) {
        audit->look_due = now + LOOK_INTERVAL;
        return 0;
    }
    if (log_file_open(&fresh, audit->path, audit->key, &problem) != ST_OK) {
        if (audit_working(audit))
            log_line("%s", problem.detail);
        return ENOENT;
    }
    int error = dup3(fresh.fd, audit->file.fd, O_CLOEXEC) < 0 ? errno : 0;
    (void)close(fresh.fd);
    if (error != 0)
        return error;
    audit->file.named = fresh.named;
    audit->file.line_cut = fresh.line_cut;
    audit->reopened = true;
    log_line("the audit log %s was deleted, and its records are lost; it begins again",
             audit->path);
    return 0;
}

enum status audit_write(struct audit *audit, const struct buffer *lines)
{
    if (audit == NULL || (lines->len == 0 && !lines->failed))
        return ST_OK;
    lock(&audit->mutex);
    int64_t now = clock_now();
    int error = replace_if_deleted(audit, now);
    if (error == 0)
        error = announce_reopening(audit);
    if (error == 0)
        error = append(audit, lines);
    if (error == 0 && now >= audit->anchor_due)
        advance_anchor(audit);
    bool was_failing = atomic_exchange(&audit->failing, error != 0);
    unlock(&audit->mutex);

    if (error != 0 && !was_failing)
        log_line("cannot write the audit log, so no signature is released: %s", strerror(error));
    if (error == 0 && was_failing)
        log_line("the audit log can be written again");
    return error == 0 ? ST_OK : ST_AUDIT_FAILED;
}

void audit_commit(struct audit *audit, struct buffer *lines)
{
    if (audit == NULL || audit_write(audit, lines) != ST_OK)
        return;
    buffer_free(lines);
    lock(&audit->flusher);
    if (log_file_flush(audit->file.fd)) {
        lock(&audit->mutex);
        advance_anchor(audit);
        unlock(&audit->mutex);
    } else {
        log_line("cannot flush the audit log: %s", strerror(errno));
        atomic_store(&audit->failing, true);
        lines->failed = true;
    }
    unlock(&audit->flusher);
}

bool audit_working(struct audit *audit)
{
    return audit == NULL || !atomic_load(&audit->failing);
}
