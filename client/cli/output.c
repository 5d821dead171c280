#include "client/cli/output.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "client/cli/progress.h"
#include "client/lib/members.h"

#define PROSE_WIDTH_MAX 100

static bool out_of_memory;

/* Marks that reorder the text around them count as printable in the C library. */
static bool is_harmless(wchar_t c)
{
    return iswprint((wint_t)c) && c != 0x061c && c != 0x200e && c != 0x200f &&
           !(c >= 0x2028 && c <= 0x202e) && !(c >= 0x2066 && c <= 0x2069);
}

/* Takes the first character, or else the first byte, which gives -1. */
static wchar_t take_character(struct bytes *text)
{
    mbstate_t state = { 0 };
    wchar_t c = 0;
    size_t len = mbrtowc(&c, (const char *)text->data, text->len, &state);

    if (len == 0 || len > text->len) {
        c = len == 0 ? 0 : (wchar_t)-1;
        len = 1;
    }
    *text = bytes_of(text->data + len, text->len - len);
    return c;
}

void printable_append(struct buffer *out, struct bytes text)
{
    while (text.len > 0) {
        const uint8_t *start = text.data;

        if (is_harmless(take_character(&text))) {
            buffer_append(out, start, (size_t)(text.data - start));
            continue;
        }
        for (; start < text.data; start++)
            buffer_printf(out, "\\x%02x", *start);
    }
}

size_t printable_width(const char *text)
{
    struct bytes rest = bytes_of_string(text);
    size_t width = 0;

    while (rest.len > 0) {
        int columns = wcwidth(take_character(&rest));

        width += columns < 0 ? 1 : (size_t)columns;
    }
    return width;
}

static void write_line(FILE *stream, struct buffer *line)
{
    buffer_append(line, "\n", 1);
    progress_clear();
    if (stream == stderr)
        fflush(stdout); /* keeps the order where both go to one file */
    if (line->failed)
        out_of_memory = true;
    else
        fwrite(line->data, 1, line->len, stream);
    buffer_free(line);
}

void say(FILE *stream, const char *format, ...)
{
    struct buffer line = { 0 };
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);
    line.failed = vasprintf(&text, format, arguments) < 0;
    va_end(arguments);
    if (!line.failed) {
        printable_append(&line, bytes_of_string(text));
        free(text);
    }
    write_line(stream, &line);
}

size_t terminal_width(int fd)
{
    struct winsize size;

    return ioctl(fd, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

void say_wrapped(const char *label, size_t indent, const char *text)
{
    size_t width = terminal_width(STDOUT_FILENO);
    size_t room = width > PROSE_WIDTH_MAX ? PROSE_WIDTH_MAX : width;

    room = room < indent + 20 ? 20 : room - indent;
    if (strlen(label) > indent) {
        say(stdout, "%s", label);
        label = "";
    }
    do {
        size_t len = strnlen(text, room + 1);

        if (len > room) {
            const char *space = memrchr(text, ' ', len);

            len = space != NULL ? (size_t)(space - text) : strcspn(text, " ");
        }
        say(stdout, "%-*s%.*s", (int)indent, label, (int)len, text);
        label = "";
        text += len + strspn(text + len, " ");
    } while (*text != '\0');
}

void print_file(struct bytes contents)
{
    if (contents.len > 0 && !isatty(STDOUT_FILENO)) {
        fwrite(contents.data, 1, contents.len, stdout);
        return;
    }
    for (size_t at = 0; at < contents.len;) {
        const uint8_t *start = contents.data + at;
        const uint8_t *end = memchr(start, '\n', contents.len - at);
        size_t len = end == NULL ? contents.len - at : (size_t)(end - start);
        struct buffer line = { 0 };

        printable_append(&line, bytes_of(start, len));
        write_line(stdout, &line);
        at += len + 1;
    }
}

/* From after the opening quote to after the closing one. */
static void copy_json_string(struct buffer *out, struct bytes *text)
{
    for (bool escaped = false; text->len > 0;) {
        const uint8_t *start = text->data;
        wchar_t c = take_character(text);
        uint32_t point = c == (wchar_t)-1 ? 0xfffd : (uint32_t)c;

        if (is_harmless(c))
            buffer_append(out, start, (size_t)(text->data - start));
        else if (point <= 0xffff)
            buffer_printf(out, "\\u%04x", point);
        else
            buffer_printf(out, "\\u%04x\\u%04x", 0xd7c0 + (point >> 10), 0xdc00 + (point & 0x3ff));
        if (c == '"' && !escaped)
            return;
        escaped = c == '\\' && !escaped;
    }
}

void print_json_text(struct bytes text)
{
    struct buffer out = { 0 };
    int depth = 0;
    char previous = '\0';

    while (text.len > 0) {
        char c = (char)text.data[0];

        text = bytes_of(text.data + 1, text.len - 1);
        if (c <= ' ' || c > '~')
            continue;
        bool after_open = previous == '{' || previous == '[';
        bool closes = c == '}' || c == ']';
        depth += after_open - closes;
        if (after_open != closes || previous == ',')
            buffer_printf(&out, "\n%*s", 2 * depth, "");
        buffer_append(&out, &c, 1);
        if (c == ':')
            buffer_append(&out, " ", 1);
        if (c == '"')
            copy_json_string(&out, &text);
        previous = c;
    }
    write_line(stdout, &out);
}

void print_json(const json_t *value)
{
    struct buffer text = { 0 };

    json_append(&text, value);
    if (text.failed)
        out_of_memory = true;
    else
        print_json_text(buffer_bytes(&text));
    buffer_free(&text);
}

void print_new_json(json_t *value)
{
    print_json(value);
    json_decref(value);
}

json_t *json_file_name(const char *name)
{
    json_t *string = json_string(name);
    struct buffer text = { 0 };

    if (string == NULL) {
        printable_append(&text, bytes_of_string(name));
        string = json_string(buffer_string(&text));
    }
    buffer_free(&text);
    return string;
}

json_t *json_problem(const struct problem *problem)
{
    return json_pack("{ssso}", "code", status_code(problem->status), "detail",
                     json_file_name(problem->detail));
}

void output_note_no_memory(void)
{
    out_of_memory = true;
}

bool output_finish(void)
{
    errno = out_of_memory ? ENOMEM : EIO;
    return fflush(stdout) == 0 && !ferror(stdout) && !out_of_memory;
}
