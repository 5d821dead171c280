#include "daemon/json/unicode.h"

#include <criterion/criterion.h>

#define LITERAL(text) bytes_of(text, sizeof(text) - 1)

/* `expected` is NULL for a refusal. */
static void check(struct bytes text, const char *expected)
{
    struct buffer buffer = { 0 };
    struct problem problem;

    buffer_append(&buffer, text.data, text.len);
    cr_assert_eq(unicode_normalise(&buffer, &problem), expected == NULL ? ST_BAD_JSON : ST_OK);
    if (expected != NULL)
        cr_assert_str_eq(buffer_string(&buffer), expected);
    buffer_free(&buffer);
}

Test(unicode, marks_and_utf16_become_plain_utf8)
{
    check(LITERAL("\xef\xbb\xbf{}"), "{}");
    check(LITERAL("\xff\xfe{\0\xe9\0\xac\x20"), "{\xc3\xa9\xe2\x82\xac");
    check(LITERAL("\0{\xd8\x3d\xde\x00"), "{\xf0\x9f\x98\x80");
    check(LITERAL("\0{\xd8\x3d"), NULL);
    check(LITERAL("\0{\xde\x00\xde\x00"), NULL);
    check(LITERAL("{\0}"), NULL);
}

Test(unicode, only_well_formed_sequences_have_a_length)
{
    static const struct {
        const char *text;
        size_t len;
    } cases[] = { { "\x7f", 1 },
                  { "\x80", 0 },
                  { "\xc1\xbf", 0 },
                  { "\xc2\x80", 2 },
                  { "\xe0\x9f\xbf", 0 },
                  { "\xe0\xa0\x80", 3 },
                  { "\xed\xa0\x80", 0 },
                  { "\xe2\x82", 0 },
                  { "\xf0\x8f\xbf\xbf", 0 },
                  { "\xf4\x8f\xbf\xbf", 4 },
                  { "\xf4\x90\x80\x80", 0 } };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_assert_eq(utf8_sequence_len(bytes_of_string(cases[i].text)), cases[i].len, "%zu", i);
}
