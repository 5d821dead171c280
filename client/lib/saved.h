/* Small files as people save them. They may hold secrets, so no copy is left unwiped. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

/* Reads to the end, into an empty buffer. Over `limit` bytes is ST_TOO_LARGE. */
MUST_CHECK enum status saved_read(struct buffer *out, int fd, const char *name, size_t limit,
                                  struct problem *problem);
MUST_CHECK enum status saved_read_path(struct buffer *out, const char *path, size_t limit,
                                       struct problem *problem);

/* Puts the text in an empty buffer as UTF-8 with no byte-order mark. It may be in UTF-16 or 32. */
void saved_to_utf8(struct buffer *out, struct bytes saved);

/* Without the blanks, visible or not, and the quotes around it. */
struct bytes saved_trim(struct bytes text);

/* The length of the blank that starts the text, or 0. */
size_t saved_blank_len(struct bytes text);

void buffer_wipe(struct buffer *buffer); /* and frees */
