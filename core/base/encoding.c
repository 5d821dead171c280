#include "core/base/encoding.h"

static const char *const base64_alphabets[] = {
    [BASE64_STANDARD] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
    [BASE64_URL] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
};

/* A table entry is a digit's value with DIGIT set, or another kind, or 0 for a stray byte. */
enum {
    VALUE_MASK = 0x3f,
    DIGIT = 0x40,
    SPACE = 1,
    PAD = 2,
};

#define RUN_OF_2(first, value) [first] = DIGIT | (value), [(first) + 1] = DIGIT | ((value) + 1)
#define RUN_OF_6(first, value)                                                                     \
    RUN_OF_2(first, value), RUN_OF_2((first) + 2, (value) + 2), RUN_OF_2((first) + 4, (value) + 4)
#define RUN_OF_10(first, value)                                                                    \
    RUN_OF_6(first, value), RUN_OF_2((first) + 6, (value) + 6), RUN_OF_2((first) + 8, (value) + 8)
#define RUN_OF_26(first, value)                                                                    \
    RUN_OF_10(first, value), RUN_OF_10((first) + 10, (value) + 10),                                \
        RUN_OF_6((first) + 20, (value) + 20)

static const uint8_t base64_table[256] = {
    RUN_OF_26('A', 0),  RUN_OF_26('a', 26), RUN_OF_10('0', 52), ['+'] = DIGIT | 62,
    ['-'] = DIGIT | 62, ['/'] = DIGIT | 63, ['_'] = DIGIT | 63, ['='] = PAD,
    [' '] = SPACE,      ['\t'] = SPACE,     ['\n'] = SPACE,     ['\v'] = SPACE,
    ['\f'] = SPACE,     ['\r'] = SPACE,
};

static const uint8_t hex_table[256] = { RUN_OF_10('0', 0), RUN_OF_6('A', 10), RUN_OF_6('a', 10) };

static inline void encode_group(uint8_t out[static 4], const uint8_t in[static 3],
                                const char *alphabet)
{
    uint32_t group = (uint32_t)in[0] << 16 | (uint32_t)in[1] << 8 | in[2];

    out[0] = (uint8_t)alphabet[group >> 18];
    out[1] = (uint8_t)alphabet[group >> 12 & VALUE_MASK];
    out[2] = (uint8_t)alphabet[group >> 6 & VALUE_MASK];
    out[3] = (uint8_t)alphabet[group & VALUE_MASK];
}

void base64_append(struct buffer *out, struct bytes data, enum base64_form form)
{
    const char *alphabet = base64_alphabets[form];
    size_t groups = data.len / 3;
    size_t rest = data.len % 3;
    uint8_t *text = buffer_reserve(out, 4 * (groups + 1));

    if (text == NULL)
        return;
    for (size_t i = 0; i < groups; i++)
        encode_group(text + 4 * i, data.data + 3 * i, alphabet);
    out->len += 4 * groups;
    if (rest != 0) {
        uint8_t last[3] = { 0 };

        text += 4 * groups;
        memcpy(last, data.data + 3 * groups, rest);
        encode_group(text, last, alphabet);
        memset(text + rest + 1, '=', 3 - rest);
        out->len += form == BASE64_STANDARD ? 4 : rest + 1;
    }
}

void hex_append(struct buffer *out, struct bytes data)
{
    static const uint8_t digits[] = "0123456789abcdef";
    uint8_t *text = buffer_reserve(out, 2 * data.len);

    if (text == NULL)
        return;
    for (size_t i = 0; i < data.len; i++) {
        uint8_t byte = data.data[i];

        text[2 * i] = digits[byte >> 4];
        text[2 * i + 1] = digits[byte & 0xf];
    }
    out->len += 2 * data.len;
}

/* The fast path: decodes groups of four digits for as long as they last, and counts them. */
static size_t decode_groups(uint8_t *out, const uint8_t *text, size_t len)
{
    size_t groups = 0;

    for (; groups < len / 4; groups++, text += 4, out += 3) {
        uint32_t a = base64_table[text[0]];
        uint32_t b = base64_table[text[1]];
        uint32_t c = base64_table[text[2]];
        uint32_t d = base64_table[text[3]];

        if ((a & b & c & d & DIGIT) == 0)
            break;
        uint32_t group = (a & VALUE_MASK) << 18 | (b & VALUE_MASK) << 12 | (c & VALUE_MASK) << 6 |
                         (d & VALUE_MASK);
        out[0] = (uint8_t)(group >> 16);
        out[1] = (uint8_t)(group >> 8);
        out[2] = (uint8_t)group;
    }
    return groups;
}

enum status base64_decode(uint8_t *out, size_t *out_len, struct bytes text)
{
    size_t len = 0;
    size_t pads = 0;
    uint32_t spare = 0;      /* bits read and not yet written */
    unsigned spare_bits = 0; /* 0, 6, 4 and 2 after 0 to 3 digits of a group */

    *out_len = 0;
    for (size_t at = 0; at < text.len; at++) {
        if (spare_bits == 0 && pads == 0) {
            size_t groups = decode_groups(out + len, text.data + at, text.len - at);

            len += 3 * groups;
            at += 4 * groups;
            if (at == text.len)
                break;
        }
        uint8_t entry = base64_table[text.data[at]];
        if ((entry & DIGIT) != 0 && pads == 0) {
            spare = spare << 6 | (entry & VALUE_MASK);
            spare_bits += 6;
        } else if (entry == PAD) {
            pads++;
        } else if (entry != SPACE) {
            return ST_MALFORMED;
        }
        if (spare_bits >= 8) {
            spare_bits -= 8;
            out[len++] = (uint8_t)(spare >> spare_bits);
            spare &= (1U << spare_bits) - 1;
        }
    }
    /* RFC 4648, 3.5: spare bits that are set mean that the text was cut short or altered. */
    if (spare_bits == 6 || spare != 0 || (pads != 0 && pads != spare_bits / 2))
        return ST_MALFORMED;
    *out_len = len;
    return ST_OK;
}

enum status hex_decode(uint8_t *out, struct bytes text)
{
    if (text.len % 2 != 0)
        return ST_MALFORMED;
    for (size_t i = 0; i < text.len / 2; i++) {
        unsigned high = hex_table[text.data[2 * i]];
        unsigned low = hex_table[text.data[2 * i + 1]];

        if ((high & low & DIGIT) == 0)
            return ST_MALFORMED;
        out[i] = (uint8_t)(high << 4 | (low & VALUE_MASK));
    }
    return ST_OK;
}
