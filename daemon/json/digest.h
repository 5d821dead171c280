/* A member that holds a finished hash, in hex or base64. */
#pragma once

#include "daemon/json/members.h"

/*
 * Appends its bytes. Hex may have 0x before it, white space around it and line breaks within.
 * Other text that starts as hex is refused, never read as base64.
 */
MUST_CHECK enum status member_digest(const struct members *members, const char *name,
                                     struct buffer *out);
