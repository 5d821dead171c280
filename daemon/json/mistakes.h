/* Names the slips that people make in JSON. The text may hold a secret, so none of it is quoted. */
#pragma once

#include "core/base/bytes.h"

/* What to change if a request's body does not open as an object or array does, or else NULL. */
const char *json_opening_mistake(struct bytes text);

/* The same for the first slip that starts at or before `last`, where the parser stopped. */
const char *json_first_mistake(struct bytes text, size_t last);
