/* Members of JSON objects. A reader gives an empty value for one that is absent or of another type.
 */
#pragma once

#include <jansson.h>

#include "core/base/buffer.h"
#include "core/base/problem.h"

const char *text_of(const json_t *object, const char *name);
uint32_t number_of(const json_t *object, const char *name);
bool flag_of(const json_t *object, const char *name);

/* Appends the decoded bytes. False if the member is absent or not base64. */
MUST_CHECK bool base64_of(struct buffer *out, const json_t *object, const char *name);

/* NULL without memory. */
json_t *json_base64(struct bytes data);
json_t *json_hex(struct bytes data);

/* Takes over `value`, which may be NULL for want of memory. */
MUST_CHECK enum status member_set(json_t *object, const char *name, json_t *value,
                                  struct problem *problem);

/* As compact JSON. */
void json_append(struct buffer *out, const json_t *value);

/* A string without quotes, a list's items between separators, or else JSON. */
void value_append(struct buffer *out, const json_t *value, const char *separator);

/* The failure in an object with a `code` and a `detail`. Never ST_OK. */
enum status refusal_from(const json_t *object, struct problem *problem);

#define FAIL_STRANGE_REPLY(problem)                                                                \
    FAIL(problem, ST_SYSTEM,                                                                       \
         "the reply lacks what was asked for; is SEALWAX_ADDR a Sealwax daemon?")
