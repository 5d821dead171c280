/* Questions at the terminal. They use /dev/tty, so standard input stays free for data. */
#pragma once

#include <stdbool.h>

#include "core/base/problem.h"

#define PROMPT_MAX 1025

/* False in scripts whose errors go to a file or pipe: they must fail rather than wait. */
bool prompt_possible(void);

/* Asks "WHAT for SUBJECT: " and reads a line without showing it. Wipe `line` afterwards. */
MUST_CHECK enum status prompt_secret(char line[static PROMPT_MAX], const char *what,
                                     const char *subject, struct problem *problem);

/* Asks "QUESTION SUBJECT? [y/N] ". */
bool prompt_confirm(const char *question, const char *subject);
