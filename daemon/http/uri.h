/* Paths and queries. libmicrohttpd's own unescaping is off: it lets %2F and %00 change a path. */
#pragma once

#include <jansson.h>

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define PATH_PARTS_MAX 3
#define PATH_PART_SIZE 160

/* The decoded segments that matched a pattern's stars. One that is too long or not text is "?". */
struct path_parts {
    char part[PATH_PARTS_MAX][PATH_PART_SIZE];
};

/* A * in the pattern matches one whole, non-empty segment. Parts beyond the stars are empty. */
bool uri_match(const char *pattern, const char *path, struct path_parts *parts);

/* Decodes one parameter into *query, which it makes if NULL. A repeated one is refused. */
MUST_CHECK enum status uri_add_parameter(json_t **query, const char *name, const char *value,
                                         struct problem *problem);
