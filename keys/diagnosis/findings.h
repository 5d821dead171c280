/* Putting what the trials showed into words. */
#pragma once

#include "keys/diagnosis/trial.h"

/* Sets the reason and the sentence, and yields true. */
bool conclude(struct diagnosis *out, enum failure_reason reason, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* From a trial that passed. Yields true. */
bool conclude_from_trial(struct diagnosis *out, const struct failed_check *check,
                         const struct trial *trial);
