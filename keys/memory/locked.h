/* The heap for secrets: locked, kept out of dumps, guarded and wiped. Any thread may call it. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/problem.h"

/* Zeroed memory aligned to 64. Or NULL, with a problem that says how to raise the lock limit. */
MUST_CHECK void *locked_alloc(size_t size, struct problem *problem);

/* Wipes and frees. Takes NULL. */
void locked_free(void *memory);

/* What the process has locked, stacks included. */
size_t locked_bytes(void);

/* How much more it may lock; SIZE_MAX without a limit. */
size_t locked_room(void);

/*
 * Call it after allocating a block, of at most 8 KiB, that the next start will need as well. Fails
 * unless the blocks now held would fit under the same limit in any order.
 */
MUST_CHECK enum status locked_check_reserve(struct problem *problem);

/* Forbids dumps and tracing, and raises the soft lock limit to the hard one. Call it first. */
MUST_CHECK enum status locked_protect_process(struct problem *problem);
