/* Unicode in PUBLIC text. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

/* The length of the well-formed UTF-8 sequence that starts `text` (not empty), or 0. */
size_t utf8_sequence_len(struct bytes text);

/* Turns JSON text with a byte-order mark, or in UTF-16 of either order, into plain UTF-8. */
MUST_CHECK enum status unicode_normalise(struct buffer *text, struct problem *problem);
