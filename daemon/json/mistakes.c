#include "daemon/json/mistakes.h"

#include <ctype.h>

#include "daemon/json/spans.h"

#define ADVICE_COMMENT "JSON has no comments"
#define ADVICE_QUOTES "use straight double quotes"

static const struct stray {
    const char *start;
    const char *advice;
} strays[] = {
    { "'", ADVICE_QUOTES ", not single ones" },
    { "\u201c", ADVICE_QUOTES ", not curly ones" },
    { "\u201d", ADVICE_QUOTES ", not curly ones" },
    { "\u00a0", "use plain spaces, not hard ones" },
    { "//", ADVICE_COMMENT },
    { "/*", ADVICE_COMMENT },
    { "```", "remove the Markdown fence" },
    { "True", "write true in lower case" },
    { "False", "write false in lower case" },
    { "None", "write null, not None" },
};

/* This runs for each byte outside a string, of which there may be millions: most cost no call. */
static const char *stray_at(struct bytes text, size_t at)
{
    for (size_t i = 0; i < COUNT_OF(strays); i++) {
        const char *start = strays[i].start;

        if (text.data[at] == (uint8_t)start[0] && strlen(start) <= text.len - at &&
            memcmp(text.data + at, start, strlen(start)) == 0)
            return strays[i].advice;
    }
    return NULL;
}

const char *json_opening_mistake(struct bytes text)
{
    size_t at = 0;

    while (at < text.len && isspace(text.data[at]))
        at++;
    if (at == text.len || text.data[at] == '{' || text.data[at] == '[')
        return NULL;
    const char *advice = stray_at(text, at);
    return advice != NULL ? advice
                          : "it does not start with {. Bare bytes go to /v1/keys/NAME/sign or "
                            "verify with \"Content-Type: application/octet-stream\", and curl "
                            "wants @ before a file's name";
}

static const char *string_mistake(struct bytes text, size_t start, size_t end)
{
    for (size_t at = start; at < end && at < text.len; at++) {
        uint8_t c = text.data[at];

        if (c < ' ')
            return "a string holds a line break or tab, or lacks its closing quote; write \\n or "
                   "\\t";
        if (c == '\\' && ++at < text.len && strchr("\"\\/bfnrtu", text.data[at]) == NULL)
            return "a backslash in a string must be doubled";
    }
    return NULL;
}

const char *json_first_mistake(struct bytes text, size_t last)
{
    const char *advice = NULL;
    uint8_t before = 0; /* the last character that was not white space */

    for (size_t at = 0; advice == NULL && at <= last && at < text.len; at++) {
        uint8_t c = text.data[at];

        if (c == '"') {
            size_t end = span_string_end(text, at);

            advice = string_mistake(text, at, end <= last ? end : last + 1);
            at = end;
        } else if (before == ',' && (c == '}' || c == ']')) {
            advice = "remove the comma before the closing bracket";
        } else if (before == '{' && isalpha(c)) {
            advice = "a member's name needs double quotes; a shell may have removed them";
        } else if (c == '\\') {
            advice =
                "a backslash stands outside a string; the quotes may be escaped once too often";
        } else {
            advice = stray_at(text, at);
        }
        before = isspace(c) ? before : c;
    }
    return advice;
}
