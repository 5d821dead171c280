/* Transit's two forms of base64, and its signatures: vault:v<version>:<base64>. */
#pragma once

#include "core/base/encoding.h"
#include "core/base/problem.h"

/*
 * Takes this form only, as Go does: line breaks are skipped, and the last digit's unused bits are
 * not looked at. `text` is followed by a NUL. Replaces the contents of `out`.
 */
MUST_CHECK enum status encoded_base64(struct buffer *out, struct bytes text, enum base64_form form,
                                      const char *member, struct problem *problem);

/* The same for a signature. Its version is at least 1. */
MUST_CHECK enum status encoded_signature(struct buffer *out, uint32_t *version, struct bytes text,
                                         enum base64_form form, struct problem *problem);

void encoded_append_signature(struct buffer *out, uint32_t version, struct bytes signature,
                              enum base64_form form);
