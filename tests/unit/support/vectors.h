/*
 * Reads the public test files under the folder that VECTORS names. A file is lines of
 * `name = value` or `[name = value]`, and a value holds until its name comes again. Any other
 * `[heading]` is the value of "section", and a bare word such as FAIL has an empty value.
 * Whatever cannot be read fails the test.
 */
#pragma once

#include "core/base/bytes.h"

struct vectors;

/* Skips the test if VECTORS is unset, so call it before allocating. A missing file fails. */
struct vectors *vectors_open(const char *relative_path);
void vectors_close(struct vectors *file);

/* Reads up to and including the field that ends a case. False at the end of the file. */
bool vectors_next(struct vectors *file, const char *last_name);

/* Results last until the name is set again. Hex may have an odd count of digits. */
bool vectors_has(struct vectors *file, const char *name);
const char *vectors_text(struct vectors *file, const char *name);
struct bytes vectors_hex(struct vectors *file, const char *name);
size_t vectors_number(struct vectors *file, const char *name);

/* For other layouts: the next line, trimmed, or NULL; and a way to store what it holds. */
char *vectors_line(struct vectors *file);
void vectors_set(struct vectors *file, const char *name, const char *value);

/* "path:line", for messages. */
const char *vectors_where(struct vectors *file);
