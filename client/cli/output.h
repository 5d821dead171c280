/*
 * All that the client prints goes through here, where control characters are escaped: neither a
 * file's name nor the daemon can steer the terminal.
 */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "core/base/buffer.h"
#include "core/base/problem.h"

/* What cannot be shown becomes \xNN, byte by byte. */
void printable_append(struct buffer *out, struct bytes text);

/* The columns that printable text takes. */
size_t printable_width(const char *text);

/* One line. */
void say(FILE *stream, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The text, broken at spaces to fit the terminal. The first line starts with the label. */
void say_wrapped(const char *label, size_t indent, const char *text);

/* To standard output: unchanged into a file or pipe, and line by line to a terminal. */
void print_file(struct bytes contents);

/* Indented. Numbers stay as they are written. The text must be valid JSON. */
void print_json_text(struct bytes text);
void print_json(const json_t *value); /* takes NULL, for want of memory */

/* Prints the value and gives it up. */
void print_new_json(json_t *value);

/* A file's name as a JSON string; printable, if it is not UTF-8. */
json_t *json_file_name(const char *name);

/* {"code", "detail"}, as in the daemon's replies. */
json_t *json_problem(const struct problem *problem);

/* Of the terminal on this descriptor, or else 80. */
size_t terminal_width(int fd);

/* Flushes. False, with errno set, if anything could not be printed. */
bool output_finish(void);
void output_note_no_memory(void);
