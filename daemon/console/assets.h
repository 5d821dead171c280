/* The console's files, built into the program. */
#pragma once

#include "core/base/bytes.h"

struct console_file {
    const char *name;
    const char *media_type;
    struct bytes (*content)(void);
};

struct bytes console_page(void);

/* A file that the page loads, or NULL. */
const struct console_file *console_file_find(const char *name);
