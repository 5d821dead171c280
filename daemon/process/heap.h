/*
 * The ordinary heap, wiped as it is freed. libmicrohttpd and GnuTLS hold tokens and uploaded key
 * files in buffers that they free as they are, and offer no hook, so the daemon supplies free and
 * realloc for the whole process. A sanitizer supplies its own instead.
 */
#pragma once

#include <stdbool.h>

/* Call it before any thread starts. */
bool heap_configure(void);
