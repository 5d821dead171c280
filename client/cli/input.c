#include "client/cli/input.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/files.h"
#include "client/cli/output.h"
#include "client/cli/progress.h"

#define PIECE_SIZE ((size_t)128 << 10) /* stays in the processor's cache */

uint64_t input_expected_size(const char *path)
{
    struct stat status;
    int result = is_standard_stream(path) ? fstat(STDIN_FILENO, &status) : stat(path, &status);

    return result == 0 && S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
}

static enum status fail_to_read(const struct input *input, struct problem *problem)
{
    return FAIL(problem, errno == ENOENT ? ST_NOT_FOUND : ST_SYSTEM, "cannot read %.300s: %s%s",
                input_name(input->path), strerror(errno),
                errno == EISDIR ? "; name the files in it" : "");
}

static enum status scan(struct input *input, int fd, void (*absorb)(void *, struct bytes),
                        void *context, struct problem *problem)
{
    static uint8_t piece[PIECE_SIZE];
    bool is_typed = isatty(fd);

    if (is_typed)
        say(stderr, "sealwax: reading %s; end it with Ctrl-D", input_name(input->path));
    while (absorb != NULL || input->is_kept) {
        ssize_t got = read(fd, piece, sizeof piece);

        if (got == 0)
            break;
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return fail_to_read(input, problem);
        input->size += (uint64_t)got;
        input->is_kept = input->size <= input->keep_max;
        if (input->is_kept)
            buffer_append(&input->kept, piece, (size_t)got);
        if (absorb != NULL)
            absorb(context, bytes_of(piece, (size_t)got));
        if (!is_typed)
            progress_advance(input_name(input->path), (uint64_t)got);
    }
    return input->kept.failed ? FAIL_NO_MEMORY(problem) : ST_OK;
}

/* What is read from a file during a write may be something that it never held. */
static enum status scan_unchanged(struct input *input, int fd, void (*absorb)(void *, struct bytes),
                                  void *context, struct problem *problem)
{
    struct stat before;
    struct stat after;

    if (fstat(fd, &before) != 0)
        return fail_to_read(input, problem);
    enum status st = scan(input, fd, absorb, context, problem);
    if (st != ST_OK || !S_ISREG(before.st_mode))
        return st;
    if (fstat(fd, &after) != 0)
        return fail_to_read(input, problem);
    if (after.st_size != before.st_size || after.st_mtim.tv_sec != before.st_mtim.tv_sec ||
        after.st_mtim.tv_nsec != before.st_mtim.tv_nsec)
        return FAIL(problem, ST_SYSTEM,
                    "%.300s changed while it was read; try again when nothing is writing to it",
                    input_name(input->path));
    return ST_OK;
}

enum status input_scan(struct input *input, void (*absorb)(void *, struct bytes), void *context,
                       struct problem *problem)
{
    bool is_named = !is_standard_stream(input->path);
    int fd = is_named ? open(input->path, O_RDONLY | O_CLOEXEC | O_NOCTTY) : STDIN_FILENO;

    if (fd < 0)
        return fail_to_read(input, problem);
    (void)posix_fadvise(fd, 0, 0, POSIX_FADV_SEQUENTIAL); /* only a hint */
    input->size = input->kept.len = 0;
    input->is_kept = true;
    enum status st = scan_unchanged(input, fd, absorb, context, problem);
    if (is_named)
        close(fd);
    return st;
}
