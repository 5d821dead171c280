#include "core/der/der.h"

#include "core/base/ct.h"

#define LENGTH_BYTES_MAX 4

/* Tags and lengths are the layout of a key, which tells only the sizes of its parts. */
static uint8_t layout_byte(struct bytes in, size_t index)
{
    uint8_t byte = in.data[index];

    CT_PUBLIC(&byte, sizeof byte); /* see above */
    return byte;
}

static struct bytes after(struct bytes in, size_t count)
{
    return bytes_of(in.data + count, in.len - count);
}

bool der_next_is(struct bytes in, uint8_t tag)
{
    return in.len > 0 && layout_byte(in, 0) == tag;
}

/* X.690, 10.1: the definite form, in as few bytes as possible. */
static bool read_length(struct bytes *in, size_t *len)
{
    size_t first = layout_byte(*in, 0);
    size_t count = first < 0x80 ? 0 : first - 0x80;

    *len = first;
    if (first >= 0x80) {
        if (count == 0 || count > LENGTH_BYTES_MAX || count >= in->len)
            return false;
        *len = 0;
        for (size_t i = 1; i <= count; i++)
            *len = *len << 8 | layout_byte(*in, i);
        if (*len < 0x80 || layout_byte(*in, 1) == 0)
            return false;
    }
    *in = after(*in, 1 + count);
    return *len <= in->len;
}

bool der_read_any(struct bytes *in, uint8_t *tag, struct bytes *contents)
{
    struct bytes rest;
    size_t len;

    if (in->len < 2 || (layout_byte(*in, 0) & 0x1f) == 0x1f)
        return false;
    rest = after(*in, 1);
    if (!read_length(&rest, &len))
        return false;
    *tag = layout_byte(*in, 0);
    *in = after(rest, len);
    *contents = bytes_of(rest.data, len);
    return true;
}

bool der_read(struct bytes *in, uint8_t tag, struct bytes *contents)
{
    return der_next_is(*in, tag) && der_read_any(in, &tag, contents);
}

bool der_read_whole(struct bytes in, uint8_t tag, struct bytes *contents)
{
    struct bytes found;

    if (!der_read(&in, tag, &found) || in.len != 0)
        return false;
    *contents = found;
    return true;
}

bool der_read_unsigned(struct bytes *in, struct bytes *magnitude)
{
    struct bytes rest = *in;
    struct bytes number;
    uint64_t padded;
    uint64_t wrong;

    if (!der_read(&rest, DER_INTEGER, &number) || number.len == 0)
        return false;
    padded = ct_is_zero(number.data[0]) & 1;
    wrong = number.data[0] >> 7;
    if (number.len > 1)
        wrong |= padded & ct_less(number.data[1], 0x80); /* X.690, 8.3.2 */
    CT_PUBLIC(&wrong, sizeof wrong);                     /* the caller is told */
    CT_PUBLIC(&padded, sizeof padded);                   /* part of the number's length */
    if (wrong)
        return false;
    *magnitude = after(number, padded);
    *in = rest;
    return true;
}

bool der_read_uint32(struct bytes *in, uint32_t *value)
{
    struct bytes rest = *in;
    struct bytes number;

    if (!der_read_unsigned(&rest, &number) || number.len > sizeof *value)
        return false;
    *value = 0;
    for (size_t i = 0; i < number.len; i++)
        *value = *value << 8 | layout_byte(number, i);
    *in = rest;
    return true;
}

bool der_read_bits(struct bytes *in, uint8_t tag, struct bytes *bits)
{
    struct bytes rest = *in;
    struct bytes contents;

    if (!der_read(&rest, tag, &contents) || contents.len == 0 || layout_byte(contents, 0) != 0)
        return false;
    *bits = after(contents, 1);
    *in = rest;
    return true;
}

bool der_read_null(struct bytes *in)
{
    struct bytes rest = *in;
    struct bytes contents;

    if (!der_read(&rest, DER_NULL, &contents) || contents.len != 0)
        return false;
    *in = rest;
    return true;
}
