/* What an RSA-PSS key's algorithm identifier says about its use (RFC 4055, 3.1 and 3.3). */
#pragma once

#include "keys/ring/policy.h"
#include "keys/types/numbers.h"

/* No restrictions for any other key. */
MUST_CHECK enum status pss_read_restrictions(struct key_restrictions *out,
                                             const struct key_numbers *numbers,
                                             struct problem *problem);
