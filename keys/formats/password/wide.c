/* A password as a BMPString with a final zero (RFC 7292, B.1). Timing reveals characters' sizes. */
#include <sodium.h>

#include "core/base/ct.h"
#include "keys/formats/password/kdf.h"
#include "keys/formats/password/pbe.h"

static uint8_t *put_unit(uint8_t *out, uint32_t unit)
{
    out[0] = (uint8_t)(unit >> 8);
    out[1] = (uint8_t)unit;
    return out + 2;
}

/* The bytes of the UTF-8 character that starts the text; 1 for a byte that starts none. */
static size_t character_size(struct bytes text)
{
    uint64_t size = 1 + (~ct_less(text.data[0], 0xc0) & 1) + (~ct_less(text.data[0], 0xe0) & 1) +
                    (~ct_less(text.data[0], 0xf0) & 1);

    CT_PUBLIC(&size, sizeof size); /* the same for all of ASCII; docs/import.md states the rest */
    return size <= text.len ? size : 1;
}

static size_t widen(uint8_t out[static KDF_WIDE_PASSWORD_MAX], struct bytes text, bool is_utf8)
{
    uint8_t *end = out;

    while (text.len > 0) {
        size_t size = is_utf8 ? character_size(text) : 1;
        uint32_t code = size == 1 ? text.data[0] : text.data[0] & 0x7fU >> size;

        for (size_t i = 1; i < size; i++)
            code = code << 6 | (text.data[i] & 0x3f);
        if (size == 4) { /* a surrogate pair */
            end = put_unit(end, 0xd800 + ((code - 0x10000) >> 10));
            code = 0xdc00 + (code & 0x3ff);
        }
        end = put_unit(end, code);
        text = bytes_of(text.data + size, text.len - size);
    }
    return (size_t)(put_unit(end, 0) - out);
}

enum status pbe_try_password(struct key_reading *reading, struct bytes content,
                             pbe_attempt *attempt)
{
    uint8_t wide[KDF_WIDE_PASSWORD_MAX];
    size_t len = widen(wide, reading->password, true);
    enum status st = attempt(reading, content, bytes_of(wide, len));

    if (st == ST_PASSWORD_NEEDED || st == ST_WRONG_PASSWORD) {
        /* No password at all, unlike an empty one, has no final zero. OpenSSL 1.0 widened bytes. */
        size_t other = reading->password.len == 0 ? 0 : widen(wide, reading->password, false);

        if (other != len &&
            (st = attempt(reading, content, bytes_of(wide, other))) == ST_UNSUPPORTED &&
            reading->steps_spent > KDF_STEPS_MAX / 2)
            st = reading_refuse_password(reading); /* the first try left too little for a second */
    }
    sodium_memzero(wide, sizeof wide);
    return st;
}
