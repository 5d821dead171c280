#include "daemon/json/unicode.h"

/* The Unicode Standard, table 3-7. */
size_t utf8_sequence_len(struct bytes text)
{
    static const uint32_t least[] = { 0, 0, 0x80, 0x800, 0x10000 };
    uint8_t first = text.data[0];

    if (first < 0x80)
        return 1;
    size_t len = first >= 0xf0 ? 4 : first >= 0xe0 ? 3 : 2;
    if (first < 0xc0 || first > 0xf4 || text.len < len)
        return 0;
    uint32_t point = first & (0x7fU >> len);
    for (size_t i = 1; i < len; i++) {
        if ((text.data[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (text.data[i] & 0x3fU);
    }
    return point < least[len] || point > 0x10ffff || (point & ~0x7ffU) == 0xd800 ? 0 : len;
}

static void append_utf8(struct buffer *out, uint32_t point)
{
    static const uint8_t leads[] = { 0, 0, 0xc0, 0xe0, 0xf0 };
    size_t len = point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    uint8_t sequence[4];

    for (size_t i = len - 1; i > 0; i--, point >>= 6)
        sequence[i] = (uint8_t)(0x80 | (point & 0x3f));
    sequence[0] = (uint8_t)(leads[len] | point);
    buffer_append(out, sequence, len);
}

static uint32_t unit_at(const uint8_t *unit, bool big_endian)
{
    return big_endian ? (uint32_t)unit[0] << 8 | unit[1] : (uint32_t)unit[1] << 8 | unit[0];
}

static bool convert_utf16(struct buffer *out, struct bytes text, bool big_endian)
{
    if (text.len % 2 != 0)
        return false;
    for (size_t at = 0; at < text.len; at += 2) {
        uint32_t point = unit_at(text.data + at, big_endian);

        if ((point & 0xf800) == 0xd800) {
            at += 2;
            uint32_t low = at < text.len ? unit_at(text.data + at, big_endian) : 0;
            if (point >= 0xdc00 || (low & 0xfc00) != 0xdc00)
                return false;
            point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
        }
        append_utf8(out, point);
    }
    return true;
}

enum status unicode_normalise(struct buffer *text, struct problem *problem)
{
    static const uint8_t mark[] = { 0xef, 0xbb, 0xbf };
    size_t marks_len = 0;

    if (text->len < 2)
        return ST_OK;

    /* JSON starts with ASCII, so without a mark the zero byte tells the order. */
    uint32_t first = unit_at(text->data, true);
    bool big_endian = first == 0xfeff || text->data[0] == 0;
    if (big_endian || first == 0xfffe || text->data[1] == 0) {
        struct buffer converted = { 0 };

        if (!convert_utf16(&converted, buffer_bytes(text), big_endian) || converted.failed) {
            bool failed = converted.failed;

            buffer_free(&converted);
            return failed ? FAIL_NO_MEMORY(problem)
                          : FAIL(problem, ST_BAD_JSON,
                                 "the body starts like UTF-16 but is not; send JSON in UTF-8");
        }
        buffer_free(text);
        *text = converted;
    }
    while (text->len - marks_len >= sizeof mark &&
           memcmp(text->data + marks_len, mark, sizeof mark) == 0)
        marks_len += sizeof mark;
    if (marks_len > 0) {
        text->len -= marks_len;
        memmove(text->data, text->data + marks_len, text->len);
    }
    return ST_OK;
}
