#include "daemon/http/uri.h"

#include <stdlib.h>

#include "core/base/encoding.h"

/* RFC 3986, 2.1. `out` has room for text.len + 1 bytes. False for a bad escape or a NUL. */
static bool decode(char *out, struct bytes text)
{
    for (size_t at = 0; at < text.len; at++) {
        uint8_t c = text.data[at];

        if (c == '%') {
            if (text.len - at < 3 || hex_decode(&c, bytes_of(text.data + at + 1, 2)) != ST_OK ||
                c == 0)
                return false;
            at += 2;
        }
        *out++ = (char)c;
    }
    *out = '\0';
    return true;
}

bool uri_match(const char *pattern, const char *path, struct path_parts *parts)
{
    struct bytes segments[PATH_PARTS_MAX];
    size_t count = 0;

    for (; *pattern != '\0'; pattern++) {
        size_t len = *pattern == '*' ? strcspn(path, "/") : (size_t)(*pattern == *path);

        if (len == 0)
            return false;
        if (*pattern == '*' && count < PATH_PARTS_MAX)
            segments[count++] = bytes_of(path, len);
        path += len;
    }
    if (*path != '\0')
        return false;
    for (size_t i = 0; i < count; i++) {
        if (segments[i].len >= PATH_PART_SIZE || !decode(parts->part[i], segments[i]))
            memcpy(parts->part[i], "?", sizeof "?");
    }
    for (size_t i = count; i < PATH_PARTS_MAX; i++)
        parts->part[i][0] = '\0';
    return true;
}

static enum status add_decoded(json_t *query, const char *name, const char *value,
                               struct problem *problem)
{
    if (json_object_get(query, name) != NULL)
        return FAIL(problem, ST_BAD_REQUEST, "the query parameter \"%.64s\" is repeated", name);
    if (json_object_set_new(query, name, json_string(value)) != 0)
        return FAIL(problem, ST_BAD_REQUEST, "the query parameter \"%.64s\" is not UTF-8", name);
    return ST_OK;
}

enum status uri_add_parameter(json_t **query, const char *name, const char *value,
                              struct problem *problem)
{
    struct bytes raw_name = bytes_of_string(name);
    struct bytes raw_value = bytes_of_string(value == NULL ? "" : value);
    enum status st = ST_OK;

    if (raw_name.len + raw_value.len == 0)
        return ST_OK; /* as in "?" or "a=1&&b=2" */
    char *text = malloc(raw_name.len + raw_value.len + 2);
    if (text == NULL || (*query == NULL && (*query = json_object()) == NULL))
        st = FAIL_NO_MEMORY(problem);
    else if (!decode(text, raw_name) || !decode(text + raw_name.len + 1, raw_value))
        st = FAIL(problem, ST_BAD_REQUEST, "the query parameter \"%.64s\" has a bad %% escape",
                  name);
    else
        st = add_decoded(*query, text, text + raw_name.len + 1, problem);
    free(text);
    return st;
}
