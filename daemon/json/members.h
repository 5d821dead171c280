/*
 * Typed reading of a request's members. One that is absent or null leaves the output as it was;
 * one of the wrong type is a problem that names it.
 */
#pragma once

#include <jansson.h>

#include "core/base/buffer.h"
#include "core/base/problem.h"

#define SECONDS_MAX INT32_MAX /* the longest duration that a caller may give */

struct members {
    json_t *object;  /* NULL is an empty one */
    bool from_query; /* then every value is a string, and stands for a number or true too */
    struct problem *problem;
};

/* `names` ends with NULL. */
MUST_CHECK enum status members_known(const struct members *members, const char *const names[]);

json_t *member_find(const struct members *members, const char *name); /* or NULL */
MUST_CHECK enum status member_required(const struct members *members, const char *name);

/* Any string, NULs included. */
MUST_CHECK enum status member_text(const struct members *members, const char *name,
                                   struct bytes *out);
MUST_CHECK enum status member_string(const struct members *members, const char *name,
                                     const char **out);
MUST_CHECK enum status member_bool(const struct members *members, const char *name, bool *out);
MUST_CHECK enum status member_number(const struct members *members, const char *name,
                                     uint32_t least, uint32_t most, uint32_t *out);

/* The position of the member's string among `words`. */
MUST_CHECK enum status member_word(const struct members *members, const char *name,
                                   const char *const words[], size_t count, size_t *out);

/* An array of at most `most` strings, none with a NUL. */
MUST_CHECK enum status member_strings(const struct members *members, const char *name, size_t most,
                                      json_t **out);

/* Replaces the contents of `out`. */
MUST_CHECK enum status member_base64(const struct members *members, const char *name,
                                     struct buffer *out);

/* The same, but refuses a phrase such as "sign this", which would pass for other bytes. */
MUST_CHECK enum status member_signed_bytes(const struct members *members, const char *name,
                                           struct buffer *out);
