/* Controls for the vector arithmetic: marks must reach all that a secret limb can change. */
#pragma once

#include <stdbool.h>

/* Whether branches on carries, borrows and comparisons of secret limbs are all caught. */
bool carries_keep_marks(void);
