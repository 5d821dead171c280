#include "daemon/process/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define CUT "/..."

/*
 * A database's URL that is given in the wrong place is quoted like any other mistake. Its password
 * may hold anything, so the rest of the line goes.
 */
static void cut_database_url(char *line)
{
    static const char *const schemes[] = { "postgresql:/", "postgres:/" };

    for (size_t i = 0; i < sizeof schemes / sizeof *schemes; i++) {
        char *url = strstr(line, schemes[i]);
        char *rest = url == NULL ? NULL : url + strlen(schemes[i]);

        if (rest != NULL && strlen(rest) >= strlen(CUT) && strpbrk(rest, ":=") != NULL)
            memcpy(rest, CUT, sizeof CUT);
    }
}

void log_line(const char *format, ...)
{
    char line[1024];
    va_list arguments;

    va_start(arguments, format);
    int len = vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (len < 0)
        return;
    for (char *c = line; *c != '\0'; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7f)
            *c = '?';
    }
    cut_database_url(line);
    (void)dprintf(2, "sealwaxd: %s\n", line); /* there is nowhere to report a failure */
}
