/* Cells in aligned columns. Start a table as { .columns = N }, and fill it row by row. */
#pragma once

#include <jansson.h>

#include "core/base/buffer.h"

#define TABLE_COLUMNS_MAX 16

struct table {
    size_t columns;
    int indent;
    size_t count;
    size_t widths[TABLE_COLUMNS_MAX];
    struct buffer cells; /* printable strings, each with its NUL */
};

void table_add(struct table *table, const char *text);

/* A string, a number, a list, or yes or no. */
void table_add_value(struct table *table, const json_t *value);

/* A row of the words in `headings`. */
void table_add_headings(struct table *table, const char *headings);

/* Takes over the text. */
void table_add_buffer(struct table *table, struct buffer *text);

/* Prints it and frees it. */
void table_print(struct table *table);
