#include "daemon/json/members.h"

#include "core/base/encoding.h"

#define PEM_LINE_LEN 64
#define MIME_LINE_LEN 76

/* Together, all that base64_decode skips. */
#define BLANKS " \t\v\f"
#define BREAKS "\r\n"

static const char *join(struct buffer *list, const char *const words[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        buffer_append_string(list, i == 0 ? "" : ", ");
        buffer_append_string(list, words[i]);
    }
    const char *joined = buffer_string(list);
    return joined == NULL ? "" : joined;
}

static size_t position_of(const char *word, const char *const words[], size_t count)
{
    size_t at = 0;

    while (at < count && strcmp(words[at], word) != 0)
        at++;
    return at;
}

enum status members_known(const struct members *members, const char *const names[])
{
    const char *name = NULL;
    json_t *value = NULL;
    size_t count = 0;

    while (names[count] != NULL)
        count++;
    json_object_foreach(members->object, name, value)
    {
        struct buffer list = { 0 };

        if (position_of(name, names, count) < count)
            continue;
        enum status st = FAIL(members->problem, ST_UNKNOWN_MEMBER, "unknown %s \"%.64s\"; %s%s",
                              members->from_query ? "query parameter" : "member", name,
                              count == 0 ? "none is taken here" : "those taken here are ",
                              join(&list, names, count));
        buffer_free(&list);
        return st;
    }
    return ST_OK;
}

json_t *member_find(const struct members *members, const char *name)
{
    json_t *value = json_object_get(members->object, name);

    return json_is_null(value) ? NULL : value;
}

enum status member_required(const struct members *members, const char *name)
{
    if (member_find(members, name) == NULL)
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" is required", name);
    return ST_OK;
}

enum status member_text(const struct members *members, const char *name, struct bytes *out)
{
    const json_t *value = member_find(members, name);

    if (value == NULL)
        return ST_OK;
    if (!json_is_string(value))
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be a string", name);
    *out = bytes_of(json_string_value(value), json_string_length(value));
    return ST_OK;
}

static bool is_plain_string(const json_t *value)
{
    return json_is_string(value) && strlen(json_string_value(value)) == json_string_length(value);
}

enum status member_string(const struct members *members, const char *name, const char **out)
{
    const json_t *value = member_find(members, name);

    if (value == NULL)
        return ST_OK;
    if (!is_plain_string(value))
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be a string%s", name,
                    json_is_string(value) ? " without \\u0000" : "");
    *out = json_string_value(value);
    return ST_OK;
}

/* "1" and "true" look right to whoever wrote them. */
static const char *unquote_advice(const struct members *members, const json_t *value)
{
    return json_is_string(value) && !members->from_query ? ", without quotes" : "";
}

enum status member_bool(const struct members *members, const char *name, bool *out)
{
    const json_t *value = member_find(members, name);
    const char *text = members->from_query ? json_string_value(value) : NULL;

    if (value == NULL)
        return ST_OK;
    if (json_is_true(value) || (text != NULL && strcasecmp(text, "true") == 0))
        *out = true;
    else if (json_is_false(value) || (text != NULL && strcasecmp(text, "false") == 0))
        *out = false;
    else
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be true or false%s", name,
                    unquote_advice(members, value));
    return ST_OK;
}

/* The value as a whole number, or -1. A real counts if it is whole: some encoders write 60.0. */
static json_int_t whole_number(const json_t *value, bool from_query)
{
    if (json_is_integer(value))
        return json_integer_value(value);
    if (json_is_real(value)) {
        double real = json_real_value(value);

        return real >= 0 && real <= UINT32_MAX && real == (uint32_t)real ? (uint32_t)real : -1LL;
    }
    size_t len = from_query ? json_string_length(value) : 0;
    if (len == 0 || len > 10 || strspn(json_string_value(value), "0123456789") != len)
        return -1;
    return strtoll(json_string_value(value), NULL, 10);
}

enum status member_number(const struct members *members, const char *name, uint32_t least,
                          uint32_t most, uint32_t *out)
{
    const json_t *value = member_find(members, name);

    if (value == NULL)
        return ST_OK;
    json_int_t number = whole_number(value, members->from_query);
    if (number < least || number > most)
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"%s\" must be a whole number from %u to %u%s", name, least, most,
                    unquote_advice(members, value));
    *out = (uint32_t)number;
    return ST_OK;
}

enum status member_word(const struct members *members, const char *name, const char *const words[],
                        size_t count, size_t *out)
{
    const json_t *value = member_find(members, name);
    struct buffer list = { 0 };

    if (value == NULL)
        return ST_OK;
    size_t at =
        is_plain_string(value) ? position_of(json_string_value(value), words, count) : count;
    if (at < count) {
        *out = at;
        return ST_OK;
    }
    enum status st = FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be one of %s", name,
                          join(&list, words, count));
    buffer_free(&list);
    return st;
}

enum status member_strings(const struct members *members, const char *name, size_t most,
                           json_t **out)
{
    json_t *array = member_find(members, name);
    size_t count = json_array_size(array);
    bool fits = json_is_array(array) && count <= most;

    if (array == NULL)
        return ST_OK;
    for (size_t i = 0; fits && i < count; i++)
        fits = is_plain_string(json_array_get(array, i));
    if (!fits)
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"%s\" must be an array of at most %zu strings", name, most);
    *out = array;
    return ST_OK;
}

static const char *base64_fault(struct bytes text)
{
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
                                  "+/-_= \t\r\n";

    for (size_t i = 0; i < text.len; i++) {
        if (memchr(allowed, text.data[i], sizeof allowed - 1) == NULL)
            return "it has a character other than letters, digits and +/-_=";
    }
    return "it is cut short, or wrongly padded";
}

static enum status refuse_base64(const struct members *members, const char *name, const char *fault)
{
    return FAIL(members->problem, ST_MALFORMED, "\"%s\" is not base64: %s%s", name, fault,
                strcmp(name, "message") == 0 ? "; a plain string goes in \"text\"" : "");
}

enum status member_base64(const struct members *members, const char *name, struct buffer *out)
{
    struct bytes text = { 0 };
    enum status st = member_text(members, name, &text);

    if (st != ST_OK || text.data == NULL)
        return st;
    size_t room = base64_decoded_max(text.len);
    out->len = 0;
    uint8_t *decoded = buffer_reserve(out, room + (members->from_query ? text.len : 0));
    if (decoded == NULL)
        return FAIL_NO_MEMORY(members->problem);
    if (members->from_query) {
        /* A + that was pasted into a URL arrives as a space. */
        for (size_t i = 0; i < text.len; i++)
            decoded[room + i] = text.data[i] == ' ' ? '+' : text.data[i];
        text.data = decoded + room;
    }
    if (base64_decode(decoded, &out->len, text) != ST_OK)
        return refuse_base64(members, name, base64_fault(text));
    return ST_OK;
}

/* Blanks may frame a line, or stand for the break after a full one, as a shell leaves them. */
static bool has_words(const char *text)
{
    while (*(text += strspn(text, BLANKS BREAKS)) != '\0') {
        size_t len = strcspn(text, BLANKS BREAKS);

        text += len + strspn(text + len, BLANKS);
        if (strchr(BREAKS, *text) == NULL && len != PEM_LINE_LEN && len != MIME_LINE_LEN)
            return true;
    }
    return false;
}

enum status member_signed_bytes(const struct members *members, const char *name, struct buffer *out)
{
    const char *text = "";
    enum status st = ST_OK;

    if ((st = member_base64(members, name, out)) != ST_OK || members->from_query ||
        (st = member_string(members, name, &text)) != ST_OK || !has_words(text))
        return st;
    return refuse_base64(members, name, "it has a space within a line");
}
