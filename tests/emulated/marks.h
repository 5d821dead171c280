/* Controls for the constant-time check, where its vector instructions are emulated. */
#pragma once

#include <stdbool.h>

/* Whether the stand-ins take secret operands without a report, and mark what they return. */
bool stand_ins_keep_marks(void);
