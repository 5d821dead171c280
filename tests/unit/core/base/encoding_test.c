#include <criterion/criterion.h>
#include <ctype.h>
#include <sodium.h>
#include <stdlib.h>

#include "core/base/encoding.h"
#include "tests/unit/support/rng.h"

/* Decodes into exactly the promised room, so that ASan sees an overrun. */
static bool decodes_to(struct bytes text, struct bytes expected)
{
    uint8_t *out = malloc(base64_decoded_max(text.len));
    size_t len = 0;
    bool same = out != NULL && base64_decode(out, &len, text) == ST_OK &&
                bytes_equal(bytes_of(out, len), expected);

    free(out);
    return same;
}

static enum status decode_status(struct bytes text)
{
    uint8_t out[16];
    size_t len = 0;

    return base64_decode(out, &len, text);
}

Test(encoding, base64_gives_the_examples_of_rfc_4648)
{
    static const char *const encoded[] = { "",         "Zg==",     "Zm8=",    "Zm9v",
                                           "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy" };

    for (size_t len = 0; len < COUNT_OF(encoded); len++) {
        struct buffer text = { 0 };

        base64_append(&text, bytes_of("foobar", len), BASE64_STANDARD);
        cr_expect_str_eq(buffer_string(&text), encoded[len]);
        cr_expect(decodes_to(bytes_of_string(encoded[len]), bytes_of("foobar", len)));
        buffer_free(&text);
    }
    cr_expect(decodes_to(bytes_of(NULL, 0), bytes_of(NULL, 0)));
}

Test(encoding, base64_agrees_with_libsodium_and_survives_white_space)
{
    static const int variants[] = {
        [BASE64_STANDARD] = sodium_base64_VARIANT_ORIGINAL,
        [BASE64_URL] = sodium_base64_VARIANT_URLSAFE_NO_PADDING,
    };
    struct rng rng = rng_seeded(&(struct seeded_rng){ .seed = 1 });

    for (size_t round = 0; round < 400; round++) {
        enum base64_form form = round % 2 == 0 ? BASE64_STANDARD : BASE64_URL;
        struct buffer text = { 0 };
        struct buffer spaced = { 0 };
        uint8_t data[200];
        char expected[300];
        size_t len = round / 2;

        random_fill(&rng, data, len);
        base64_append(&text, bytes_of(data, len), form);
        sodium_bin2base64(expected, sizeof expected, data, len, variants[form]);
        cr_assert_str_eq(buffer_string(&text), expected);
        cr_assert(decodes_to(buffer_bytes(&text), bytes_of(data, len)));
        for (size_t i = 0; i < text.len; i++) {
            buffer_append(&spaced, &text.data[i], 1);
            if (random_below(&rng, 8) == 0)
                buffer_append(&spaced, "\r\n\t ", 1 + random_below(&rng, 4));
        }
        cr_assert(decodes_to(buffer_bytes(&spaced), bytes_of(data, len)));
        buffer_free(&text);
        buffer_free(&spaced);
    }
}

Test(encoding, base64_refuses_damaged_text)
{
    static const char *const damaged[] = {
        "Z",    "A",        "Zm9vA", "Zg=", "Zg===", "Zm8==", "Zm9v=", "Zm9v====", "=",
        "A===", "Zg==Zg==", "Z=g=",  "=Zg", "Zh==",  "Zh",    "Zm9=",  "Zm9",      "=Zm9v",
    };

    for (size_t i = 0; i < COUNT_OF(damaged); i++)
        cr_expect_eq(decode_status(bytes_of_string(damaged[i])), ST_MALFORMED, "%s", damaged[i]);
}

Test(encoding, only_digits_pass_for_digits)
{
    for (int byte = 0; byte < 256; byte++) {
        bool base64 = isalnum(byte) || (byte != 0 && strchr("+/-_", byte) != NULL);

        for (size_t at = 0; at < 4; at++) {
            uint8_t text[] = "////";
            uint8_t digits[] = "0000";
            uint8_t out[2];

            text[at] = digits[at] = (uint8_t)byte;
            cr_expect_eq(decode_status(bytes_of(text, 4)), base64 ? ST_OK : ST_MALFORMED);
            cr_expect_eq(hex_decode(out, bytes_of(digits, 4)),
                         isxdigit(byte) ? ST_OK : ST_MALFORMED);
        }
    }
}

Test(encoding, hex_round_trips_every_byte_in_either_case)
{
    struct buffer text = { 0 };
    uint8_t data[256];
    uint8_t out[256];
    char expected[513];

    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)i;
    hex_append(&text, bytes_of(data, sizeof data));
    cr_assert_str_eq(buffer_string(&text),
                     sodium_bin2hex(expected, sizeof expected, data, sizeof data));
    for (size_t i = 0; i < text.len; i += 3)
        text.data[i] = (uint8_t)toupper(text.data[i]);
    cr_assert_eq(hex_decode(out, buffer_bytes(&text)), ST_OK);
    cr_expect_arr_eq(out, data, sizeof data);
    cr_expect_eq(hex_decode(out, bytes_of_string("abc")), ST_MALFORMED);
    buffer_free(&text);
}
