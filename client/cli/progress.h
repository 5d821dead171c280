/* A bar on standard error, if that is a terminal and the work lasts long enough to need one. */
#pragma once

#include <stdint.h>

/* `total` is in bytes; 0 if it is not known. */
void progress_start(uint64_t total);

void progress_advance(const char *name, uint64_t bytes);

/* Takes the bar off the screen until the next advance. */
void progress_clear(void);
