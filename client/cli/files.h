/* Files that a command reads whole or writes. The name "-" is standard input or output. */
#pragma once

#include "client/lib/saved.h"

static inline bool is_standard_stream(const char *path)
{
    return strcmp(path, "-") == 0;
}

/* For an output that the user named, which may be NULL: our own messages must stay out of it. */
static inline const char *output_path(const char *path)
{
    return path != NULL && strcmp(path, "/dev/stdout") == 0 ? "-" : path;
}

/* For an input that the user named, which may be NULL: gives "-" for any name of standard input. */
static inline const char *input_path(const char *path)
{
    return path != NULL && (strcmp(path, "/dev/stdin") == 0 || strcmp(path, "/dev/fd/0") == 0 ||
                            strcmp(path, "/proc/self/fd/0") == 0)
               ? "-"
               : path;
}

/* For messages. */
static inline const char *input_name(const char *path)
{
    return is_standard_stream(path) ? "standard input" : path;
}

MUST_CHECK enum status file_read(struct buffer *out, const char *path, size_t limit,
                                 struct problem *problem);

/* The same, for text however it was saved. Gives UTF-8. */
MUST_CHECK enum status file_read_text(struct buffer *out, const char *path, size_t limit,
                                      struct problem *problem);

/* Replaces whatever has that name, a link included, all at once or not at all. Widens no mode. */
MUST_CHECK enum status file_replace(const char *path, struct bytes contents,
                                    struct problem *problem);

/* For a name that the user gave, or NULL for "-": writes through a link, device or pipe. */
MUST_CHECK enum status file_write(const char *path, struct bytes contents, struct problem *problem);

/* Writes it all and closes the descriptor. Sets errno on failure. */
MUST_CHECK bool write_and_close(int fd, struct bytes contents);
