/* Changes to a key's list of versions other than rotation. The rules of ring.h hold. */
#pragma once

#include "keys/ring/ring.h"

/* Destroys the versions below `keep_from`, which both of the policy's minimums must have retired.
 */
MUST_CHECK enum status keyring_trim(struct keyring *ring, const struct key **out, const char *name,
                                    uint32_t keep_from, struct problem *problem);

/*
 * For a key whose newest version was imported. With `number` 0, `der` becomes the next version.
 * Else it is the private half of that version, which so far has only its public half.
 * A policy covers every version, so it must already keep within the file's `restrictions`.
 */
MUST_CHECK enum status keyring_import_version(struct keyring *ring, const struct key **out,
                                              const char *name, uint32_t number,
                                              const struct key_der *der,
                                              const struct key_restrictions *restrictions,
                                              struct workspace *workspace, struct problem *problem);
