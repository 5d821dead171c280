/*
 * Finds values in JSON (RFC 8259) without copying them, so that secrets stay where they are.
 * Punctuation and white space steer branches; letters, digits, - and _ do not.
 */
#pragma once

#include "core/base/bytes.h"
#include "core/base/status.h"

/*
 * Writes at most file.len bytes: UTF-8 or UTF-16 as ASCII. Controls and hard spaces become spaces,
 * and anything else DEL, which passes between values but not in base64: a modulus that lost a
 * digit to a typographic dash would be another key.
 */
size_t scan_to_ascii(uint8_t *out, struct bytes file);

enum scan_kind {
    SCAN_ABSENT,
    SCAN_LITERAL,
    SCAN_STRING,
    SCAN_ARRAY,
    SCAN_OBJECT
};

struct scan_value {
    enum scan_kind kind;
    struct bytes inside; /* without the quotes or brackets; escapes are not undone */
};

/* One value with nothing after it. Only its brackets and quotes are checked. */
MUST_CHECK bool scan_whole(struct bytes text, struct scan_value *out);

/* Takes an element, and its comma, off the inside of an array. SCAN_ABSENT at the end. */
MUST_CHECK bool scan_element(struct bytes *inside, struct scan_value *out);

/* SCAN_ABSENT if the object lacks the member. False if it has it twice, or is not well formed. */
MUST_CHECK bool scan_member(struct scan_value object, const char *name, struct scan_value *out);

/* Timing reveals only the answer and the value's layout. */
bool scan_equals(struct scan_value value, const char *text);
