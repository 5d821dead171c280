/* A failure with a sentence for people. The sentence reaches replies and logs: never a secret. */
#pragma once

#include "core/base/status.h"

#define PROBLEM_DETAIL_MAX 512

struct problem {
    enum status status;
    char detail[PROBLEM_DETAIL_MAX]; /* names the cause and what to change; no final full stop */
};

/* Fills in the detail. The arguments may include the problem's own, earlier detail. */
void problem_describe(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Records a failure and yields its status. A macro, so that static analysis sees the value. */
#define FAIL(problem, code, ...)                                                                   \
    (problem_describe((problem), __VA_ARGS__), (problem)->status = (code))

#define FAIL_NO_MEMORY(problem) FAIL(problem, ST_NO_MEMORY, "out of memory")
