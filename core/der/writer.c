#include "core/der/writer.h"

#include "core/base/ct.h"

/* Grows the output, and says whether there is memory to write to. */
static bool extend(struct der_writer *out, size_t len)
{
    if (out->failed || len > out->capacity - out->len) {
        out->failed = true;
        return false;
    }
    out->len += len;
    return out->data != NULL;
}

void der_write_raw(struct der_writer *out, struct bytes encoded)
{
    if (encoded.len > 0 && extend(out, encoded.len))
        memcpy(out->data + out->len - encoded.len, encoded.data, encoded.len);
}

static void write_byte(struct der_writer *out, uint8_t byte)
{
    der_write_raw(out, bytes_of(&byte, 1));
}

size_t der_open(struct der_writer *out, uint8_t tag)
{
    write_byte(out, tag);
    write_byte(out, 0);
    return out->len;
}

size_t der_open_bits(struct der_writer *out)
{
    size_t opened = der_open(out, DER_BIT_STRING);

    write_byte(out, 0); /* no unused bits */
    return opened;
}

void der_close(struct der_writer *out, size_t opened)
{
    size_t len = out->len - opened;
    size_t extra = 0;
    uint8_t *contents;

    for (size_t rest = len; len >= 0x80 && rest > 0; rest >>= 8)
        extra++;
    if (!extend(out, extra))
        return;
    contents = out->data + opened;
    memmove(contents + extra, contents, len);
    contents[-1] = (uint8_t)(extra == 0 ? len : 0x80 | extra);
    for (size_t i = 0; i < extra; i++)
        contents[i] = (uint8_t)(len >> 8 * (extra - 1 - i));
}

void der_write(struct der_writer *out, uint8_t tag, struct bytes contents)
{
    size_t opened = der_open(out, tag);

    der_write_raw(out, contents);
    der_close(out, opened);
}

static bool first_is_below(struct bytes number, uint8_t bound)
{
    uint64_t below = ct_less(number.data[0], bound);

    CT_PUBLIC(&below, sizeof below); /* asked only to find the length of the encoding */
    return below != 0;
}

void der_write_unsigned(struct der_writer *out, struct bytes magnitude)
{
    size_t opened = der_open(out, DER_INTEGER);

    while (magnitude.len > 0 && first_is_below(magnitude, 1))
        magnitude = bytes_of(magnitude.data + 1, magnitude.len - 1);
    if (magnitude.len == 0 || !first_is_below(magnitude, 0x80))
        write_byte(out, 0);
    der_write_raw(out, magnitude);
    der_close(out, opened);
}

void der_write_uint32(struct der_writer *out, uint32_t value)
{
    const uint8_t number[] = { (uint8_t)(value >> 24), (uint8_t)(value >> 16),
                               (uint8_t)(value >> 8), (uint8_t)value };

    der_write_unsigned(out, bytes_of(number, sizeof number));
}

void der_write_null(struct der_writer *out)
{
    der_write(out, DER_NULL, bytes_of(NULL, 0));
}
