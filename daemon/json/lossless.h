/* Parsing JSON whose numbers may be of any size. */
#pragma once

#include "daemon/json/parse.h"

/*
 * json_parse_object, except that a number too large for jansson reads as 1e300, with its sign.
 * The true text is for daemon/json/spans.h to find.
 */
MUST_CHECK enum status json_parse_any_numbers(json_t **out, struct bytes text, const char *what,
                                              struct problem *problem);
