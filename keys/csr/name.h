/* Distinguished names, from the text form of RFC 4514 to DER. */
#pragma once

#include "core/base/problem.h"
#include "core/der/writer.h"

#define NAME_TEXT_MAX 2048

/* `text` is UTF-8. Spaces around the separators are ignored, as RFC 1779 allowed them. */
MUST_CHECK enum status name_write(struct der_writer *out, const char *text,
                                  struct problem *problem);
