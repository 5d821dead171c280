/* Running a test on every back end. */
#pragma once

#include "core/backend.h"

/* The usable back end after `previous` (NULL for the first), or NULL. */
const struct backend *next_usable_backend(const struct backend *previous);

#define FOR_EACH_BACKEND(each)                                                                     \
    for (const struct backend *each = next_usable_backend(NULL); (each) != NULL;                   \
         (each) = next_usable_backend(each))
