/*
 * Reads a key file as ASCII text, however it was saved, without copying it. Which characters are
 * base64 digits, and what the others are, is layout and may steer a branch. Which digit it is may
 * not.
 */
#pragma once

#include "core/base/bytes.h"

enum {
    TEXT_END = 0,
    TEXT_DIGIT = 'A',
    TEXT_SPACE = ' '
};

struct text_char {
    uint8_t shape; /* public: one of the three above, or else the character itself */
    uint8_t value; /* secret: the character */
};

/*
 * Takes the next character. Undoes the escapes of a quoted string, and drops zero bytes and those
 * outside ASCII, but for hard spaces: that reads UTF-16 in either order, and skips byte-order
 * marks.
 */
struct text_char text_next(struct bytes *text);

/* The same, after any white space. */
struct text_char text_next_visible(struct bytes *text);

/* Takes `word`, and white space before it, if it comes next. Timing reveals only whether it did. */
bool text_take(struct bytes *text, const char *word);

/* The bytes in base64 that has white space and quotes anywhere; 0 if the text is not that. */
size_t text_base64_size(struct bytes text);

/* Writes that many bytes, if there are any. */
void text_decode_base64(uint8_t *out, struct bytes text);

/* The digits in hex that has white space or colons anywhere, after any 0x; 0 if it is not that. */
size_t text_hex_digits(struct bytes text);
