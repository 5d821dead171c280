/* Reads the command line. Options may stand anywhere before "--", and are never abbreviated. */
#pragma once

#include "client/cli/command.h"

/*
 * Fills in the command, if the words name one, with its operands and options. The run needs room
 * for `count` operands.
 */
MUST_CHECK enum status arguments_read(struct run *run, size_t count, char *const words[]);

/* The option that a word such as --hash, --hash=sha256, --no-publish or -o names, or NULL. */
const struct option *option_find(const struct command *command, const char *word);
