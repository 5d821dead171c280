/*
 * A growing run of PUBLIC bytes on the heap. Start one as { 0 }. A failed allocation sticks: later
 * appends do nothing, so check `failed` once, at the end.
 */
#pragma once

#include "core/base/bytes.h"

struct buffer {
    uint8_t *data;
    size_t len;
    size_t capacity;
    bool failed;
};

/* Room for `len` more bytes and a NUL, or NULL. Add what you write there to buffer->len. */
uint8_t *buffer_reserve(struct buffer *buffer, size_t len);

void buffer_append(struct buffer *buffer, const void *data, size_t len);
void buffer_append_decimal(struct buffer *buffer, uint64_t number);
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The contents with a NUL after them, or NULL if the buffer has failed. */
const char *buffer_string(struct buffer *buffer);

/* Leaves the buffer empty and usable. */
void buffer_free(struct buffer *buffer);

static inline void buffer_append_string(struct buffer *buffer, const char *text)
{
    buffer_append(buffer, text, strlen(text));
}

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return bytes_of(buffer->data, buffer->len);
}
