#include "daemon/transit/loose.h"

#include <ctype.h>
#include <stdio.h>

#include "daemon/transit/encoded.h"

/* Always with a point or an exponent, so that it is no whole number. */
static json_t *text_of_real(double number)
{
    char text[32];

    (void)snprintf(text, sizeof text, "%.15g", number);
    return json_sprintf("%s%s", text, strpbrk(text, ".e") == NULL ? ".0" : "");
}

enum status loose_text(const struct members *members, const char *name, struct bytes *out)
{
    json_t *value = json_object_get(members->object, name);

    if (value == NULL)
        return ST_OK;
    if (json_is_array(value) || json_is_object(value))
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be a string", name);
    if (!json_is_string(value)) {
        if (json_is_integer(value))
            value = json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
        else if (json_is_real(value))
            value = text_of_real(json_real_value(value));
        else if (json_is_boolean(value))
            value = json_string(json_is_true(value) ? "1" : "0");
        else
            value = json_string("");
        if (json_object_set_new(members->object, name, value) != 0)
            return FAIL_NO_MEMORY(members->problem);
    }
    *out = bytes_of(json_string_value(value), json_string_length(value));
    return ST_OK;
}

enum status loose_string(const struct members *members, const char *name, const char **out)
{
    struct bytes text = { 0 };
    enum status st = loose_text(members, name, &text);

    if (st != ST_OK || text.data == NULL)
        return st;
    if (strlen((const char *)text.data) != text.len)
        return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must not hold \\u0000", name);
    *out = (const char *)text.data;
    return ST_OK;
}

static unsigned take_base(const char **text)
{
    static const char letters[] = "box";
    static const unsigned bases[] = { 2, 8, 16 };

    if ((*text)[0] != '0' || (*text)[1] == '\0')
        return 10;
    const char *letter = strchr(letters, tolower((unsigned char)(*text)[1]));
    if (letter == NULL)
        return 8;
    *text += 2;
    return bases[letter - letters];
}

bool loose_parse_int(const char *text, unsigned base, int64_t *out)
{
    static const char digits[] = "0123456789abcdef";
    bool negative = *text == '-';
    int64_t value = 0;

    text += negative || *text == '+';
    if (base == 0)
        base = take_base(&text);
    do {
        const char *digit = memchr(digits, tolower((unsigned char)*text), base);

        if (digit == NULL || __builtin_mul_overflow(value, base, &value) ||
            __builtin_add_overflow(value, digit - digits, &value))
            return false;
    } while (*++text != '\0');
    *out = negative ? -value : value;
    return true;
}

bool loose_parse_bool(const char *text, bool *out)
{
    static const char *const spellings[] = { "0",    "1",     "f",    "t",     "F",    "T", "false",
                                             "true", "False", "True", "FALSE", "TRUE", "" };

    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        if (strcmp(text, spellings[i]) == 0) {
            *out = i % 2 == 1;
            return true;
        }
    }
    return false;
}

/* NULL if the member is absent. What cannot be text becomes text that no parser takes. */
static enum status text_to_parse(const struct members *members, const char *name, const char **out)
{
    enum status st = loose_string(members, name, out);

    if (st != ST_BAD_REQUEST)
        return st;
    *out = "?";
    return ST_OK;
}

enum status loose_int(const struct members *members, const char *name, int64_t *out)
{
    const char *text = NULL;
    enum status st = text_to_parse(members, name, &text);

    if (st != ST_OK || text == NULL || loose_parse_int(text[0] == '\0' ? "0" : text, 0, out))
        return st;
    return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be a whole number", name);
}

enum status loose_bool(const struct members *members, const char *name, bool *out)
{
    const json_t *value = json_object_get(members->object, name);
    const char *text = NULL;

    if (json_is_boolean(value)) {
        *out = json_is_true(value);
        return ST_OK;
    }
    enum status st = text_to_parse(members, name, &text);
    if (st != ST_OK || text == NULL || loose_parse_bool(text, out))
        return st;
    return FAIL(members->problem, ST_BAD_REQUEST, "\"%s\" must be true or false", name);
}

/* Takes a term such as 1.5h off the text. Negative if there is none. */
static double take_term(const char **text)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = { { "ns", 1e-9 }, { "us", 1e-6 }, { "\xc2\xb5s", 1e-6 }, { "ms", 1e-3 },
                  { "s", 1 },     { "m", 60 },    { "h", 3600 },         { "d", 86400 } };
    const char *at = *text;
    size_t digit_count = 0;
    double number = 0;
    double divisor = 1;

    for (; isdigit((unsigned char)*at); at++, digit_count++)
        number = number * 10 + (*at - '0');
    if (*at == '.') {
        for (at++; isdigit((unsigned char)*at); at++, digit_count++) {
            number = number * 10 + (*at - '0');
            divisor *= 10;
        }
    }
    for (size_t i = 0; digit_count > 0 && i < COUNT_OF(units); i++) {
        if (strncmp(at, units[i].name, strlen(units[i].name)) == 0) {
            *text = at + strlen(units[i].name);
            return number * units[i].seconds / divisor;
        }
    }
    return -1;
}

static bool parse_duration(const char *text, int64_t *out)
{
    double total = 0;

    if (loose_parse_int(text, 10, out))
        return *out >= 0 && *out <= SECONDS_MAX;
    while (*text != '\0') {
        double term = take_term(&text);

        total += term;
        if (!(term >= 0 && total <= SECONDS_MAX)) /* also when too many digits made it no number */
            return false;
    }
    *out = (int64_t)total;
    return true;
}

enum status loose_duration(const struct members *members, const char *name, int64_t *out)
{
    const json_t *value = member_find(members, name);
    bool is_boolean = json_is_boolean(value);
    const char *text = NULL;
    int64_t seconds = 0;
    enum status st = value == NULL ? ST_OK : text_to_parse(members, name, &text);

    if (st != ST_OK || text == NULL)
        return st;
    if (is_boolean || !parse_duration(text, &seconds))
        return FAIL(members->problem, ST_BAD_REQUEST,
                    "\"%s\" must be 0 to %d seconds, or a duration such as \"24h\"", name,
                    SECONDS_MAX);
    *out = seconds;
    return ST_OK;
}

enum status loose_base64(const struct members *members, const char *name, struct buffer *out)
{
    struct bytes text = { 0 };
    enum status st = loose_text(members, name, &text);

    out->len = 0;
    if (st != ST_OK || text.len == 0)
        return st;
    return encoded_base64(out, text, BASE64_STANDARD, name, members->problem);
}
