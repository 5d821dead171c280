/* The native API's built-in files. */
#pragma once

#include "core/base/bytes.h"

struct bytes openapi_document(void);
