/*
 * The original text of values in JSON that jansson has accepted. jansson keeps neither a number's
 * spelling nor its precision, and JWT claims must pass through unchanged.
 */
#pragma once

#include <jansson.h>

#include "core/base/buffer.h"

/* Whether an odd run of backslashes comes just before `at`. */
bool span_is_escaped(struct bytes text, size_t at);

/* The position of the quote that closes the string opened at `at`, or the end of the text. */
size_t span_string_end(struct bytes text, size_t at);

/* Start `rest` as the text of an array or an object; each call gives the next value in it. */
struct bytes span_next(struct bytes *rest);

/* The text of one member's value. `object` is what jansson made of `text`. Empty if absent. */
struct bytes span_member(struct bytes text, json_t *object, const char *name);

/* Appends the text without the white space between its tokens. */
void span_append_compact(struct buffer *out, struct bytes text);
