#include "daemon/json/lossless.h"

#include <math.h>

#include "daemon/json/spans.h"

#define DIGITS "0123456789"
#define HUGE_NUMBER "1e300"
#define SAFE_DIGITS 18 /* every integer this long fits 64 bits */

/* The length of the unsigned number that starts at a digit, by the grammar of RFC 8259, 6. */
static size_t number_len(const char *text)
{
    size_t len = text[0] == '0' ? 1 : strspn(text, DIGITS);

    if (text[len] == '.' && strspn(text + len + 1, DIGITS) > 0)
        len += 1 + strspn(text + len + 1, DIGITS);
    if (text[len] == 'e' || text[len] == 'E') {
        size_t start = len + 1 + (text[len + 1] == '+' || text[len + 1] == '-');

        if (strspn(text + start, DIGITS) > 0)
            len = start + strspn(text + start, DIGITS);
    }
    return len;
}

/* Overwrites in place, so that positions in problems stay true. No huge number is shorter. */
static void tame_numbers(char *text, size_t text_len)
{
    for (size_t at = 0; at < text_len; at++) {
        if (text[at] == '"') {
            at = span_string_end(bytes_of(text, text_len), at);
        } else if (text[at] >= '0' && text[at] <= '9') {
            char *number = text + at;
            size_t len = number_len(number);
            size_t run = strspn(number, DIGITS ".eE+-");
            bool whole = strspn(number, DIGITS) == len;

            /* A run that is more than one number is an error, which jansson must still see. */
            if (len == run && (whole ? len > SAFE_DIGITS : isinf(strtod(number, NULL)))) {
                memset(number, ' ', len);
                memcpy(number, HUGE_NUMBER, sizeof HUGE_NUMBER - 1);
            }
            at += run - 1;
        }
    }
}

enum status json_parse_any_numbers(json_t **out, struct bytes text, const char *what,
                                   struct problem *problem)
{
    struct buffer copy = { 0 };
    enum status st = ST_OK;

    buffer_append(&copy, text.data, text.len);
    if (buffer_string(&copy) == NULL) {
        st = FAIL_NO_MEMORY(problem);
    } else {
        tame_numbers((char *)copy.data, copy.len);
        st = json_parse_object(out, buffer_bytes(&copy), what, problem);
    }
    buffer_free(&copy);
    return st;
}
