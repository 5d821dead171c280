#include "core/base/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void problem_describe(struct problem *problem, const char *format, ...)
{
    char detail[PROBLEM_DETAIL_MAX];
    va_list arguments;

    va_start(arguments, format);
    if (vsnprintf(detail, sizeof detail, format, arguments) < 0)
        detail[0] = '\0';
    va_end(arguments);
    memcpy(problem->detail, detail, strlen(detail) + 1);
}
