#include "daemon/json/spans.h"

bool span_is_escaped(struct bytes text, size_t at)
{
    size_t backslashes = 0;

    while (backslashes < at && text.data[at - backslashes - 1] == '\\')
        backslashes++;
    return backslashes % 2 == 1;
}

size_t span_string_end(struct bytes text, size_t at)
{
    do {
        const uint8_t *quote = memchr(text.data + at + 1, '"', text.len - at - 1);

        if (quote == NULL)
            return text.len;
        at = (size_t)(quote - text.data);
    } while (span_is_escaped(text, at));
    return at;
}

static bool is_space(uint8_t c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

struct bytes span_next(struct bytes *rest)
{
    struct bytes text = *rest;
    size_t depth = 0;
    size_t at = 0;

    while (at < text.len && is_space(text.data[at]))
        at++;
    if (at == text.len)
        return bytes_of(NULL, 0);

    /* Past the opening bracket or the comma, and then past the name, if there is one. */
    size_t start = ++at;
    for (; at < text.len; at++) {
        uint8_t c = text.data[at];

        if (c == '"')
            at = span_string_end(text, at);
        else if (c == '{' || c == '[')
            depth++;
        else if (depth == 0 && c == ':')
            start = at + 1;
        else if (depth == 0 && (c == ',' || c == '}' || c == ']'))
            break;
        else if (c == '}' || c == ']')
            depth--;
    }
    if (at > text.len)
        at = text.len;
    *rest = bytes_of(text.data + at, text.len - at);
    return bytes_of(text.data + start, at - start);
}

/* jansson keeps members in the order of the text, and has undone any escapes in their names. */
struct bytes span_member(struct bytes text, json_t *object, const char *name)
{
    const char *found = NULL;
    json_t *value = NULL;

    json_object_foreach(object, found, value)
    {
        struct bytes span = span_next(&text);

        if (strcmp(found, name) == 0)
            return span;
    }
    return bytes_of(NULL, 0);
}

void span_append_compact(struct buffer *out, struct bytes text)
{
    size_t from = 0;

    for (size_t at = 0; at < text.len; at++) {
        if (text.data[at] == '"') {
            at = span_string_end(text, at);
        } else if (is_space(text.data[at])) {
            buffer_append(out, text.data + from, at - from);
            from = at + 1;
        }
    }
    if (from < text.len)
        buffer_append(out, text.data + from, text.len - from);
}
