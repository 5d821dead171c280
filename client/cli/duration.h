/* Lengths of time as people write them: 90, 90s, 15m, 12h, 30d, 2w, 1h30m. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/status.h"

MUST_CHECK bool duration_parse(const char *text, uint32_t *seconds);
void duration_append(struct buffer *out, uint32_t seconds);
