#include "tests/unit/support/backends.h"

#include <criterion/criterion.h>

const struct backend *next_usable_backend(const struct backend *previous)
{
    static bool reported; /* once a process is enough */
    const struct backend *const *next = backends;

    if (previous != NULL)
        while (*next++ != previous)
            continue;
    for (; *next != NULL && !(*next)->usable(); next++)
        if (!reported)
            cr_log_warn("not tested: this processor cannot run the %s back end", (*next)->name);
    reported = reported || *next == NULL;
    return *next;
}
