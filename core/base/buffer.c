#include "core/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define FIRST_CAPACITY 512

uint8_t *buffer_reserve(struct buffer *buffer, size_t len)
{
    if (buffer->failed || len >= SIZE_MAX / 4 - buffer->len) {
        buffer->failed = true;
        return NULL;
    }
    size_t needed = buffer->len + len + 1;
    if (needed > buffer->capacity) {
        size_t doubled = buffer->capacity == 0 ? FIRST_CAPACITY : 2 * buffer->capacity;
        size_t capacity = needed > doubled ? needed : doubled;
        uint8_t *data = realloc(buffer->data, capacity);

        if (data == NULL) {
            buffer->failed = true;
            return NULL;
        }
        buffer->data = data;
        buffer->capacity = capacity;
    }
    return buffer->data + buffer->len;
}

void buffer_append(struct buffer *buffer, const void *data, size_t len)
{
    uint8_t *end = len == 0 ? NULL : buffer_reserve(buffer, len);

    if (end != NULL) {
        memcpy(end, data, len);
        buffer->len += len;
    }
}

void buffer_append_decimal(struct buffer *buffer, uint64_t number)
{
    char digits[20];
    size_t start = sizeof digits;

    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number != 0);
    buffer_append(buffer, digits + start, sizeof digits - start);
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    char *text = NULL;

    va_start(arguments, format);
    int len = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (len < 0) {
        buffer->failed = true;
        return;
    }
    buffer_append(buffer, text, (size_t)len);
    free(text);
}

const char *buffer_string(struct buffer *buffer)
{
    uint8_t *end = buffer_reserve(buffer, 0);

    if (end == NULL)
        return NULL;
    *end = '\0';
    return (const char *)buffer->data;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){ 0 };
}
