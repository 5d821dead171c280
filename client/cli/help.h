/* Help and completion, from the tables of commands. */
#pragma once

#include "client/cli/command.h"

/* For the run's command, or else its group, or else the program. */
void help_print(const struct run *run);

/*
 * Prints what may follow the words, one to a line, for the last word to be matched against. The
 * line ":files" stands for the names of files.
 */
void complete(struct run *run, size_t count, char *const words[]);
