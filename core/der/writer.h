/*
 * Writes DER into the caller's buffer and nowhere else, so contents may be secret. Running out of
 * room sticks: later calls do nothing, so check `failed` once, at the end.
 */
#pragma once

#include "core/der/der.h"

struct der_writer {
    uint8_t *data; /* NULL: nothing is written, and `len` measures */
    size_t capacity;
    size_t len;
    bool failed;
};

static inline struct der_writer der_writer_into(uint8_t *data, size_t capacity)
{
    return (struct der_writer){ .data = data, .capacity = capacity };
}

static inline struct der_writer der_writer_measuring(void)
{
    return der_writer_into(NULL, SIZE_MAX);
}

/* Starts an element. What is written until der_close gets the result becomes its contents. */
size_t der_open(struct der_writer *out, uint8_t tag);
size_t der_open_bits(struct der_writer *out); /* a BIT STRING of whole bytes */
void der_close(struct der_writer *out, size_t opened);

void der_write(struct der_writer *out, uint8_t tag, struct bytes contents);
void der_write_raw(struct der_writer *out, struct bytes encoded);

/* An INTEGER from big-endian bytes, leading zeros allowed. Timing reveals its length alone. */
void der_write_unsigned(struct der_writer *out, struct bytes magnitude);
void der_write_uint32(struct der_writer *out, uint32_t value);
void der_write_null(struct der_writer *out);
