#include "tests/unit/support/backends.h"

#include <criterion/criterion.h>

const struct backend *next_usable_backend(const struct backend *previous)
{
    const struct backend *const *next = backends;

    if (previous != NULL)
        while (*next++ != previous)
            continue;
    for (; *next != NULL && !(*next)->usable(); next++)
        cr_log_warn("not tested: this processor cannot run the %s back end", (*next)->name);
    return *next;
}
