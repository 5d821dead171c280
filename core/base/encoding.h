/* Base64 and hex for PUBLIC bytes: these use look-up tables. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/status.h"

enum base64_form {
    BASE64_STANDARD, /* RFC 4648 section 4, padded */
    BASE64_URL,      /* section 5, not padded */
};

void base64_append(struct buffer *out, struct bytes data, enum base64_form form);
void hex_append(struct buffer *out, struct bytes data);

/* The room that base64_decode needs for `len` characters. */
static inline size_t base64_decoded_max(size_t len)
{
    return len / 4 * 3 + 2;
}

/*
 * Takes either alphabet, padded or not, with white space anywhere. Anything else is ST_MALFORMED,
 * as are the wrong amount of padding and a last digit whose unused bits are not zero.
 */
MUST_CHECK enum status base64_decode(uint8_t *out, size_t *out_len, struct bytes text);

/* Writes text.len / 2 bytes. Takes either case and nothing else. */
MUST_CHECK enum status hex_decode(uint8_t *out, struct bytes text);
