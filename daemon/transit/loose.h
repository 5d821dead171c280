/*
 * Members read as loosely as Transit reads them: "true" is a boolean, 32 a string, "0x10" a number.
 * One that is absent leaves the output as it was; null is the type's zero.
 */
#pragma once

#include "daemon/json/members.h"

/* A number or boolean is replaced, in the object, by its text. The text ends with a NUL. */
MUST_CHECK enum status loose_text(const struct members *members, const char *name,
                                  struct bytes *out);
MUST_CHECK enum status loose_string(const struct members *members, const char *name,
                                    const char **out); /* one without a NUL */
MUST_CHECK enum status loose_int(const struct members *members, const char *name, int64_t *out);
MUST_CHECK enum status loose_bool(const struct members *members, const char *name, bool *out);

/* Seconds, up to SECONDS_MAX: 90, "90", "1h30m", "1.5h" or "30d". Here null counts as absent. */
MUST_CHECK enum status loose_duration(const struct members *members, const char *name,
                                      int64_t *out);

/* Standard base64. Replaces the contents of `out`, also when the member is absent. */
MUST_CHECK enum status loose_base64(const struct members *members, const char *name,
                                    struct buffer *out);

/* False if the text is not one of Go's spellings of a boolean, or empty. */
MUST_CHECK bool loose_parse_bool(const char *text, bool *out);

/* With a sign, perhaps. Base 0 takes the prefixes 0x, 0o, 0b and 0. */
MUST_CHECK bool loose_parse_int(const char *text, unsigned base, int64_t *out);
