/* Reading a JSON object that a caller sent. Problems give a position and never quote a value. */
#pragma once

#include <jansson.h>

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define JSON_DEPTH_MAX 64      /* jansson recurses, and stacks are small */
#define JSON_VALUES_MAX 100000 /* jansson needs up to 100 times a small value's text */

/* `text` is UTF-8; an empty one is an empty object. `what` names it for problems: "the body". */
MUST_CHECK enum status json_parse_object(json_t **out, struct bytes text, const char *what,
                                         struct problem *problem);

/* Asked before each parse. The tree takes up to `lasting` bytes, and the parser `passing` more. */
struct json_meter {
    enum status (*allow)(void *context, size_t lasting, size_t passing, struct problem *problem);
    void (*parsed)(void *context, size_t passing);
    void *context;
};

/* For the calling thread, so that it reaches JSON within JSON too. { 0 } removes it. */
void json_set_meter(struct json_meter meter);
