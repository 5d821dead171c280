#include "tests/unit/support/backends.h"

const struct backend *next_usable_backend(const struct backend *previous)
{
    const struct backend *const *next = backends;

    if (previous != NULL)
        while (*next++ != previous)
            continue;
    while (*next != NULL && !(*next)->usable())
        next++;
    return *next;
}
