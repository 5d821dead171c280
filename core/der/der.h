/*
 * A strict reader of DER (X.690), for one-byte tags. Each call takes one element off the front of
 * `in` and points into it; a failed call changes nothing. Contents may be secret: only tags and
 * lengths steer a branch.
 */
#pragma once

#include "core/base/bytes.h"
#include "core/base/status.h"

enum {
    DER_BOOLEAN = 0x01,
    DER_INTEGER = 0x02,
    DER_BIT_STRING = 0x03,
    DER_OCTET_STRING = 0x04,
    DER_NULL = 0x05,
    DER_OID = 0x06,
    DER_UTF8_STRING = 0x0c,
    DER_PRINTABLE_STRING = 0x13,
    DER_IA5_STRING = 0x16,
    DER_SEQUENCE = 0x30,
    DER_SET = 0x31,
};

#define DER_CONTEXT(number) (0x80 | (number))
#define DER_CONTEXT_CONSTRUCTED(number) (0xa0 | (number))

/* An initialiser for struct bytes, from a string literal such as the contents of an OID. */
#define DER_LITERAL(text)                                                                          \
    {                                                                                              \
        (const uint8_t *)(text), sizeof(text) - 1                                                  \
    }

bool der_next_is(struct bytes in, uint8_t tag);

MUST_CHECK bool der_read_any(struct bytes *in, uint8_t *tag, struct bytes *contents);
MUST_CHECK bool der_read(struct bytes *in, uint8_t tag, struct bytes *contents);

/* One element, with nothing after it. */
MUST_CHECK bool der_read_whole(struct bytes in, uint8_t tag, struct bytes *contents);

/* An INTEGER that is not negative: big-endian with no leading zero, so empty for 0. */
MUST_CHECK bool der_read_unsigned(struct bytes *in, struct bytes *magnitude);

/* The same, for a public number such as a version. */
MUST_CHECK bool der_read_uint32(struct bytes *in, uint32_t *value);

/* A BIT STRING of whole bytes, under DER_BIT_STRING or an implicit tag. */
MUST_CHECK bool der_read_bits(struct bytes *in, uint8_t tag, struct bytes *bits);

MUST_CHECK bool der_read_null(struct bytes *in);
