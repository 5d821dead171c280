/*
 * A log's text, from a plain or gzip stream. Not gzread, which ignores whatever follows the last
 * gzip member, although zgrep and zless show it as part of the log.
 */
#pragma once

#include <stdio.h>

#include "core/base/bytes.h"
#include "core/base/problem.h"

struct log_input;

/* `file` and `name` must last. */
MUST_CHECK enum status log_input_open(struct log_input **out, FILE *file, const char *name,
                                      struct problem *problem);

/* Fills `room`; *len is less than `size` only at the end. */
MUST_CHECK enum status log_input_read(struct log_input *input, uint8_t *room, uint32_t size,
                                      size_t *len, struct problem *problem);

void log_input_close(struct log_input *input); /* takes NULL */
