/* Messages for the operator, on standard error. */
#pragma once

/* One line, prefixed with the program's name. Control characters become '?'. */
void log_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
