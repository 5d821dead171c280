#include "core/der/ber.h"

#include "core/base/ct.h"

#define CONSTRUCTED 0x20
#define INDEFINITE SIZE_MAX

static bool take_layout_byte(struct bytes *in, uint8_t *byte)
{
    if (in->len == 0)
        return false;
    *byte = in->data[0];
    CT_PUBLIC(byte, sizeof *byte); /* tags and lengths tell only the sizes of a key's parts */
    *in = bytes_of(in->data + 1, in->len - 1);
    return true;
}

/* X.690, 8.1.2 and 8.1.3. */
static bool read_header(struct bytes *in, uint8_t *tag, size_t *len)
{
    uint8_t byte;

    if (!take_layout_byte(in, tag) || (*tag & 0x1f) == 0x1f || !take_layout_byte(in, &byte))
        return false;
    if (byte == 0x80) {
        *len = INDEFINITE;
        return (*tag & CONSTRUCTED) != 0;
    }
    *len = byte < 0x80 ? byte : 0;
    for (int count = byte - 0x80; count > 0; count--) {
        if (*len > in->len || !take_layout_byte(in, &byte))
            return false;
        *len = *len << 8 | byte;
    }
    return *len <= in->len;
}

/* Moves past the end-of-contents mark that closes an indefinite length. */
static bool skip_indefinite(struct bytes *in)
{
    for (unsigned depth = 1; depth > 0;) {
        size_t before = in->len;
        size_t len;
        uint8_t tag;

        if (depth > BER_DEPTH_MAX || !read_header(in, &tag, &len))
            return false;
        if (tag == 0 && (len != 0 || before - in->len != 2))
            return false;
        if (tag == 0)
            depth--;
        else if (len == INDEFINITE)
            depth++;
        else
            *in = bytes_of(in->data + len, in->len - len);
    }
    return true;
}

bool ber_read_any(struct bytes *in, uint8_t *tag, struct bytes *contents)
{
    struct bytes rest = *in;
    struct bytes start;
    size_t len;

    if (!read_header(&rest, tag, &len))
        return false;
    start = rest;
    if (len != INDEFINITE)
        rest = bytes_of(rest.data + len, rest.len - len);
    else if (skip_indefinite(&rest))
        len = start.len - rest.len - 2;
    else
        return false;
    *in = rest;
    *contents = bytes_of(start.data, len);
    return true;
}

bool ber_read(struct bytes *in, uint8_t tag, struct bytes *contents)
{
    return der_next_is(*in, tag) && ber_read_any(in, &tag, contents);
}

bool ber_read_whole(struct bytes in, uint8_t tag, struct bytes *contents)
{
    return ber_read(&in, tag, contents) && in.len == 0;
}

/* X.690, 8.7.3: the pieces are OCTET STRINGs, which may themselves be in pieces. */
bool ber_read_octets(struct bytes *in, uint8_t tag, struct der_writer *out)
{
    struct bytes levels[BER_DEPTH_MAX] = { *in };
    size_t depth = 0;

    do {
        uint8_t expected = depth == 0 ? tag : DER_OCTET_STRING;
        struct bytes piece;

        if (ber_read(&levels[depth], expected, &piece))
            der_write_raw(out, piece);
        else if (depth + 1 < BER_DEPTH_MAX &&
                 ber_read(&levels[depth], expected | CONSTRUCTED, &piece))
            levels[++depth] = piece;
        else
            return false;
        while (depth > 0 && levels[depth].len == 0)
            depth--;
    } while (depth > 0);
    *in = levels[0];
    return !out->failed;
}
