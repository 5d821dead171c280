/*
 * The ordinary heap, wiped as it is freed. libmicrohttpd and GnuTLS hold tokens and uploaded key
 * files in buffers that they free as they are, and offer no hook, so the daemon supplies free and
 * realloc for the whole process. A sanitizer supplies its own instead.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Call it before any thread starts. */
bool heap_configure(void);

/* Tells of a fall in the bytes that requests hold. After a deep one, free pages are returned. */
void heap_note_fall(size_t from, size_t to);
