#include "daemon/json/parse.h"

#include "daemon/json/mistakes.h"
#include "daemon/json/spans.h"

#define NAME_SHOWN_MAX 64

/* What jansson 2.14 allocates beside the text: for a member or element, and more for an object. */
#define VALUE_COST 192
#define OBJECT_COST 128

/* A thread parses one text at a time, so trees up to this size need no counting. */
#define UNMETERED_MAX ((size_t)128 << 10)

static _Thread_local struct json_meter thread_meter;

void json_set_meter(struct json_meter meter)
{
    thread_meter = meter;
}

static enum status check_shape(size_t *tree_size, struct bytes text, const char *what,
                               struct problem *problem)
{
    size_t depth = 0;
    size_t values = 0;
    size_t objects = 0;

    for (size_t at = 0; at < text.len; at++) {
        uint8_t c = text.data[at];

        if (c == '"') {
            at = span_string_end(text, at);
        } else if (c == '{' || c == '[') {
            values++;
            objects += c == '{';
            if (++depth > JSON_DEPTH_MAX)
                return FAIL(problem, ST_BAD_JSON, "%s is nested deeper than %d levels", what,
                            JSON_DEPTH_MAX);
        } else if ((c == '}' || c == ']') && depth > 0) {
            depth--;
        } else if (c == ',') {
            values++;
        } else if (c == 0) { /* jansson would skip one that follows a number or a word */
            const char *advice = json_opening_mistake(text);

            return FAIL(problem, ST_BAD_JSON, "%s is not JSON: byte %zu is zero%s%s", what, at + 1,
                        advice == NULL ? "" : ", and ", advice == NULL ? "" : advice);
        }
        if (values > JSON_VALUES_MAX)
            return FAIL(problem, ST_TOO_LARGE, "%s has more than %d values", what, JSON_VALUES_MAX);
    }
    *tree_size = text.len + values * VALUE_COST + objects * OBJECT_COST;
    return ST_OK;
}

/* jansson reports the position just after the name's closing quote. */
static enum status fail_repeated(struct bytes text, size_t position, struct problem *problem)
{
    size_t end = position > 0 && position <= text.len ? position - 1 : 0;
    size_t start = end;

    while (start > 0 && (text.data[start - 1] != '"' || span_is_escaped(text, start - 1)))
        start--;
    return FAIL(problem, ST_BAD_JSON, "the member \"%.*s\" is repeated; give it once",
                (int)(end - start < NAME_SHOWN_MAX ? end - start : NAME_SHOWN_MAX),
                (const char *)text.data + start);
}

static const char *cause_of(const json_error_t *error, struct bytes text)
{
    const char *advice = json_opening_mistake(text);

    if (advice != NULL)
        return advice;
    switch (json_error_code(error)) {
    case json_error_invalid_utf8:
        return "a byte that is not UTF-8; save it as UTF-8";
    case json_error_premature_end_of_input:
        return "it ends too soon";
    case json_error_end_of_input_expected:
        return "more text follows the value";
    case json_error_null_byte_in_key:
        return "a member's name holds \\u0000";
    case json_error_numeric_overflow:
        return "a number is too large";
    default:
        advice = json_first_mistake(text, (size_t)error->position);
        return advice != NULL ? advice : "check its double quotes, commas, escapes and brackets";
    }
}

enum status json_parse_object(json_t **out, struct bytes text, const char *what,
                              struct problem *problem)
{
    json_error_t error;
    size_t tree_size = 0;
    enum status st = check_shape(&tree_size, text, what, problem);
    bool metered = thread_meter.allow != NULL && tree_size > UNMETERED_MAX;

    /* jansson's lexer keeps a copy of the longest token. */
    if (st == ST_OK && metered)
        st = thread_meter.allow(thread_meter.context, tree_size, text.len, problem);
    if (st != ST_OK)
        return st;
    if (text.len == 0)
        text = bytes_of_string("{}");
    json_t *value = json_loadb((const char *)text.data, text.len,
                               JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL | JSON_DECODE_ANY, &error);
    if (metered)
        thread_meter.parsed(thread_meter.context, text.len);
    if (value == NULL) {
        if (json_error_code(&error) == json_error_out_of_memory)
            return FAIL_NO_MEMORY(problem);
        if (json_error_code(&error) == json_error_duplicate_key)
            return fail_repeated(text, (size_t)error.position, problem);
        return FAIL(problem, ST_BAD_JSON, "%s is not JSON at line %d, column %d: %s", what,
                    error.line, error.column, cause_of(&error, text));
    }
    if (!json_is_object(value)) {
        json_decref(value);
        return FAIL(problem, ST_BAD_JSON, "%s must be a JSON object, in { }", what);
    }
    *out = value;
    return ST_OK;
}
