#include "client/cli/table.h"

#include "client/cli/output.h"
#include "client/lib/members.h"

#define GAP 2

static void add_cell(struct table *table, struct bytes text)
{
    size_t start = table->cells.len;
    size_t *widest = &table->widths[table->count++ % table->columns];

    printable_append(&table->cells, text.len == 0 ? bytes_of_string("-") : text);
    buffer_append(&table->cells, "", 1);
    if (table->cells.failed)
        return;
    size_t width = printable_width((const char *)table->cells.data + start);
    *widest = width > *widest ? width : *widest;
}

void table_add(struct table *table, const char *text)
{
    add_cell(table, bytes_of_string(text));
}

void table_add_buffer(struct table *table, struct buffer *text)
{
    table->cells.failed |= text->failed;
    add_cell(table, buffer_bytes(text));
    buffer_free(text);
}

void table_add_value(struct table *table, const json_t *value)
{
    struct buffer text = { 0 };

    if (json_is_boolean(value))
        buffer_append_string(&text, json_is_true(value) ? "yes" : "no");
    else
        value_append(&text, value, ",");
    table_add_buffer(table, &text);
}

void table_add_headings(struct table *table, const char *headings)
{
    while (*(headings += strspn(headings, " ")) != '\0') {
        add_cell(table, bytes_of(headings, strcspn(headings, " ")));
        headings += strcspn(headings, " ");
    }
}

void table_print(struct table *table)
{
    const char *cell = (const char *)table->cells.data;
    struct buffer line = { .failed = table->cells.failed };

    for (size_t i = 0; i < table->count && !line.failed; i++) {
        size_t column = i % table->columns;
        bool last = column + 1 == table->columns;

        buffer_printf(&line, "%s%*s", cell,
                      last ? 0 : (int)(table->widths[column] - printable_width(cell) + GAP), "");
        if (last && buffer_string(&line) != NULL) {
            say(stdout, "%*s%s", table->indent, "", (const char *)line.data);
            line.len = 0;
        }
        cell += strlen(cell) + 1;
    }
    if (line.failed)
        output_note_no_memory();
    buffer_free(&line);
    buffer_free(&table->cells);
}
