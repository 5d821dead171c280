#include "keys/formats/text.h"

#include "core/base/ct.h"
#include "core/base/encoding.h"

#define HARD_SPACE 0xa0 /* in Latin-1 and UTF-16, and its last byte in UTF-8 */

static uint64_t mask_within(uint64_t c, uint64_t first, uint64_t last)
{
    return ~ct_less(c, first) & ct_less(c, last + 1);
}

/* One more than the value of a base64 digit; 0 for any other character. */
static uint64_t digit_rank(uint64_t c)
{
    return (mask_within(c, 'A', 'Z') & (c - 'A' + 1)) |
           (mask_within(c, 'a', 'z') & (c - 'a' + 27)) |
           (mask_within(c, '0', '9') & (c - '0' + 53)) | (ct_equal(c, '+') & 63) |
           (ct_equal(c, '/') & 64);
}

static struct text_char classify(uint8_t value)
{
    uint8_t shape = (uint8_t)ct_select(ct_is_zero(digit_rank(value)), value, TEXT_DIGIT);

    CT_PUBLIC(&shape, sizeof shape); /* the same for every digit */
    if (shape >= '\t' && shape <= '\r')
        shape = TEXT_SPACE;
    return (struct text_char){ shape, value };
}

static struct text_char next_ascii(struct bytes *text)
{
    while (text->len > 0) {
        struct text_char c = classify(text->data[0]);

        *text = bytes_of(text->data + 1, text->len - 1);
        if (c.shape == HARD_SPACE)
            return classify(' ');
        if (c.shape != 0 && c.shape < 0x80)
            return c;
    }
    return (struct text_char){ TEXT_END, 0 };
}

/* JSON's \u, which some writers use for + and = and the quotes. */
static struct text_char read_code_point(struct bytes *text)
{
    struct bytes rest = *text;
    uint8_t hex[4];
    uint8_t code[2];

    for (size_t i = 0; i < sizeof hex; i++)
        hex[i] = next_ascii(&rest).value;
    CT_PUBLIC(hex, sizeof hex); /* see read_escape */
    if (hex_decode(code, bytes_of(hex, sizeof hex)) != ST_OK || code[0] != 0 || code[1] == 0)
        return classify('?');
    *text = rest;
    return classify(code[1]);
}

static struct text_char read_escape(struct bytes *text)
{
    struct text_char c;

    do /* text that was quoted twice has its backslashes doubled */
        c = next_ascii(text);
    while (c.shape == '\\');
    CT_PUBLIC(&c.value, sizeof c.value); /* the file's layout already shows what it escapes */
    if (c.value == 'n' || c.value == 'r' || c.value == 't')
        return classify(' ');
    return c.value == 'u' ? read_code_point(text) : c;
}

struct text_char text_next(struct bytes *text)
{
    struct text_char c = next_ascii(text);

    return c.shape == '\\' ? read_escape(text) : c;
}

struct text_char text_next_visible(struct bytes *text)
{
    struct text_char c;

    do
        c = text_next(text);
    while (c.shape == TEXT_SPACE);
    return c;
}

bool text_take(struct bytes *text, const char *word)
{
    struct bytes rest = *text;
    struct text_char c = text_next_visible(&rest);
    uint64_t same = ~UINT64_C(0);

    for (size_t i = 0; word[i] != '\0'; i++)
        same &= ct_equal(i == 0 ? c.value : text_next(&rest).value, (uint8_t)word[i]);
    CT_PUBLIC(&same, sizeof same); /* tells which kind of file this is */
    if (same)
        *text = rest;
    return same != 0;
}

size_t text_base64_size(struct bytes text)
{
    bool padded = false;
    size_t count = 0;

    for (uint8_t shape; (shape = text_next(&text).shape) != TEXT_END;) {
        if (shape == TEXT_DIGIT && !padded)
            count++;
        else if (shape == '=')
            padded = true;
        else if (shape != TEXT_SPACE && shape != '"' && shape != '\'')
            return 0;
    }
    return count % 4 == 1 ? 0 : count * 3 / 4;
}

void text_decode_base64(uint8_t *out, struct bytes text)
{
    uint64_t pending = 0;
    unsigned pending_bits = 0;

    for (struct text_char c; (c = text_next(&text)).shape != TEXT_END;) {
        if (c.shape != TEXT_DIGIT)
            continue;
        pending = pending << 6 | (digit_rank(c.value) - 1);
        pending_bits += 6;
        if (pending_bits >= 8) {
            pending_bits -= 8;
            *out++ = (uint8_t)(pending >> pending_bits);
        }
    }
}

size_t text_hex_digits(struct bytes text)
{
    uint64_t all_hex = ~UINT64_C(0);
    size_t count = 0;

    text_take(&text, "0x");
    for (struct text_char c; (c = text_next_visible(&text)).shape != TEXT_END;) {
        if (c.shape == ':')
            continue;
        if (c.shape != TEXT_DIGIT)
            return 0;
        all_hex &= mask_within(c.value, '0', '9') | mask_within(c.value | 0x20U, 'a', 'f');
        count++;
    }
    CT_PUBLIC(&all_hex, sizeof all_hex); /* tells which kind of file this is */
    return all_hex != 0 ? count : 0;
}
