#include <criterion/criterion.h>

#include "core/base/encoding.h"

Test(buffer, keeps_its_contents_as_it_grows)
{
    struct buffer buffer = { 0 };
    uint8_t expected[5000];

    cr_expect_str_eq(buffer_string(&buffer), "");
    for (size_t i = 0; i < sizeof expected; i++) {
        expected[i] = (uint8_t)(i % 251);
        buffer_append(&buffer, &expected[i], 1);
    }
    buffer_append(&buffer, NULL, 0);
    cr_expect(bytes_equal(buffer_bytes(&buffer), bytes_of(expected, sizeof expected)));
    buffer_free(&buffer);
}

Test(buffer, formats_numbers_and_text)
{
    struct buffer buffer = { 0 };

    buffer_append_decimal(&buffer, 0);
    buffer_printf(&buffer, " %s %d ", "and", -7);
    buffer_append_decimal(&buffer, UINT64_MAX);
    cr_expect_str_eq(buffer_string(&buffer), "0 and -7 18446744073709551615");
    buffer_free(&buffer);
}

Test(buffer, a_failure_sticks_until_it_is_freed)
{
    struct buffer buffer = { 0 };

    buffer_append_string(&buffer, "kept");
    cr_expect_null(buffer_reserve(&buffer, SIZE_MAX - 2));
    buffer_append_string(&buffer, "dropped");
    base64_append(&buffer, bytes_of_string("dropped"), BASE64_URL);
    hex_append(&buffer, bytes_of_string("dropped"));
    cr_expect_eq(buffer.len, 4);
    cr_expect_null(buffer_string(&buffer));
    buffer_free(&buffer);
    buffer_append_string(&buffer, "again");
    cr_expect_str_eq(buffer_string(&buffer), "again");
    buffer_free(&buffer);
}
