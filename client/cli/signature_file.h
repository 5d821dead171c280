/* Signatures in files: binary, base64 or hex. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

#define SIGNATURE_SUFFIX ".sig"

/* Tells the three apart by their content. */
MUST_CHECK enum status signature_file_read(struct buffer *out, const char *path,
                                           struct problem *problem);

/* `format` is binary, base64 or hex. */
void signature_encode(struct buffer *out, struct bytes signature, const char *format);
