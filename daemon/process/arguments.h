/* Reading a command line and the environment into a struct, by a table of its options. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/problem.h"

#define ENVIRONMENT_PREFIX "SEALWAXD_"

enum value_kind {
    VALUE_TEXT,   /* const char * */
    VALUE_NUMBER, /* uint32_t, from 1 to `most` */
    VALUE_FLAG,   /* bool */
    VALUE_LIST,   /* a text that may be given only once, lest the first seem to count too */
    VALUE_ACTION, /* a flag that is not read from the environment */
};

struct option_spec {
    const char *name;
    const char *value_name;
    enum value_kind kind;
    size_t offset;
    uint32_t most;
    const char *preset;
    const char *help;
};

struct option_table {
    const struct option_spec *specs;
    size_t count; /* at most 64 */
};

/* The words that are not options. */
struct operands {
    const char **words; /* with room for argc of them */
    size_t count;
};

/*
 * Sets members of *values: an argument wins over SEALWAXD_<OPTION>, and that over the preset. With
 * `operands` NULL, none is allowed. The strings stay where they are.
 */
MUST_CHECK enum status arguments_read(void *values, struct operands *operands,
                                      struct option_table table, int argc, char *const argv[],
                                      struct problem *problem);

void arguments_append_help(struct buffer *out, struct option_table table);
