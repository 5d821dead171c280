/* Memory that the caller lends to the core, used as a stack. The daemon lends locked memory. */
#pragma once

#include "core/base/bytes.h"

#define SCRATCH_ALIGNMENT 64

/* Enough for any one call into the core, at the largest key size and batch. */
#define SCRATCH_SIZE ((size_t)192 * 1024)

struct scratch {
    uint8_t *base; /* aligned to SCRATCH_ALIGNMENT, and zero beyond `used` */
    size_t size;
    size_t used;
};

/* Zeroed, aligned bytes, or NULL when there is no room. */
void *scratch_take(struct scratch *scratch, size_t size);

/* Wipes and gives back all that was taken since `used` had the value `mark`. */
void scratch_release(struct scratch *scratch, size_t mark);
