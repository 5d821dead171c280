#include "daemon/json/digest.h"

#include <ctype.h>

#include "core/base/encoding.h"
#include "core/hash/hash.h"

/* SHA-1's, the shortest. One hash in 2^61 has base64 that starts with so many hex digits. */
#define HEX_DIGITS_MIN 40

static struct bytes without_frame(struct bytes text)
{
    while (text.len > 0 && isspace(text.data[text.len - 1]))
        text.len--;
    while (text.len > 0 && isspace(text.data[0]))
        text = bytes_of(text.data + 1, text.len - 1);
    if (text.len > 2 && memcmp(text.data, "0x", 2) == 0)
        text = bytes_of(text.data + 2, text.len - 2);
    return text;
}

/*
 * Hex digits are base64 too: SHA-256 in hex is as long as SHA-384 in base64, and a file name after
 * it can make up another length. Such text must be refused for its length or form, not signed.
 */
static bool is_meant_as_hex(struct bytes text)
{
    size_t digits = 0;

    for (size_t at = 0; at < text.len; at++) {
        if (isxdigit(text.data[at]))
            digits++;
        else if (!isspace(text.data[at]))
            return digits >= HEX_DIGITS_MIN && text.data[text.len - 1] != '=';
    }
    return true;
}

static enum status read_hex(const struct members *members, const char *name, struct bytes text,
                            struct buffer *out)
{
    uint8_t digits[2 * HASH_SIZE_MAX];
    uint8_t value[HASH_SIZE_MAX];
    size_t at = 0, count = 0;

    for (; at < text.len && count < sizeof digits; at++)
        if (text.data[at] != '\r' && text.data[at] != '\n')
            digits[count++] = text.data[at];
    if (at < text.len || hex_decode(value, bytes_of(digits, count)) != ST_OK)
        return FAIL(members->problem, ST_MALFORMED,
                    "\"%s\" looks like hex; send an even number of digits, at most %zu, with no "
                    "spaces among them and no file name",
                    name, sizeof digits);
    buffer_append(out, value, count / 2);
    return out->failed ? FAIL_NO_MEMORY(members->problem) : ST_OK;
}

enum status member_digest(const struct members *members, const char *name, struct buffer *out)
{
    struct bytes text = { 0 };
    enum status st = member_text(members, name, &text);

    if (st != ST_OK)
        return st;
    text = without_frame(text);
    if (is_meant_as_hex(text))
        return read_hex(members, name, text, out);
    if ((st = member_base64(members, name, out)) == ST_MALFORMED)
        return FAIL(members->problem, st, "\"%s\" is neither hex nor base64", name);
    return st;
}
