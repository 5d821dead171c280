#include "client/cli/prompt.h"

#include <fcntl.h>
#include <signal.h>
#include <strings.h>
#include <termios.h>
#include <unistd.h>

#include "client/cli/output.h"

static const int interruptions[] = { SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP };
static volatile sig_atomic_t caught;

static void note_signal(int number)
{
    caught = number;
}

bool prompt_possible(void)
{
    return tcgetpgrp(STDERR_FILENO) != -1;
}

/* False at the end of input, on a signal, and for a line that does not fit. */
static bool read_line(int fd, char line[static PROMPT_MAX])
{
    size_t len = 0;
    char c = '\0';

    while (caught == 0 && read(fd, &c, 1) == 1 && c != '\n') {
        if (len < PROMPT_MAX)
            line[len++] = c;
    }
    line[len < PROMPT_MAX ? len : 0] = '\0';
    return c == '\n' && len < PROMPT_MAX;
}

/* A signal is put off until the echo is back on. */
static bool read_hidden(int fd, const char *question, char line[static PROMPT_MAX])
{
    const struct sigaction deferring = { .sa_handler = note_signal };
    struct sigaction before[COUNT_OF(interruptions)];
    struct termios shown;
    bool answered = false;

    if (tcgetattr(fd, &shown) != 0)
        return false;
    struct termios hidden = shown;
    hidden.c_lflag &= ~(tcflag_t)(ECHO | ECHONL);
    caught = 0;
    for (size_t i = 0; i < COUNT_OF(interruptions); i++)
        sigaction(interruptions[i], &deferring, &before[i]);
    if (tcsetattr(fd, TCSAFLUSH, &hidden) == 0) {
        answered = dprintf(fd, "%s", question) > 0 && read_line(fd, line);
        tcsetattr(fd, TCSAFLUSH, &shown);
        dprintf(fd, "\n");
    }
    for (size_t i = 0; i < COUNT_OF(interruptions); i++)
        sigaction(interruptions[i], &before[i], NULL);
    if (caught != 0)
        raise(caught);
    return answered;
}

static bool ask(char line[static PROMPT_MAX], bool hide, const char *start, const char *subject,
                const char *end)
{
    struct buffer question = { 0 };
    int fd = open("/dev/tty", O_RDWR | O_CLOEXEC);
    bool answered = false;

    buffer_printf(&question, hide ? "%s for " : "%s ", start);
    printable_append(&question, bytes_of_string(subject));
    buffer_append_string(&question, end);
    const char *text = buffer_string(&question);
    if (fd >= 0 && text != NULL) {
        do {
            answered = hide ? read_hidden(fd, text, line)
                            : dprintf(fd, "%s", text) > 0 && read_line(fd, line);
        } while (hide && !answered && caught == SIGTSTP); /* asks again after Ctrl-Z and fg */
    }
    if (fd >= 0)
        close(fd);
    buffer_free(&question);
    return answered;
}

enum status prompt_secret(char line[static PROMPT_MAX], const char *what, const char *subject,
                          struct problem *problem)
{
    if (!ask(line, true, what, subject, ": ") || line[0] == '\0')
        return FAIL(problem, ST_BAD_REQUEST, "no answer was given, so nothing was done");
    return ST_OK;
}

bool prompt_confirm(const char *question, const char *subject)
{
    char line[PROMPT_MAX];

    return ask(line, false, question, subject, "? [y/N] ") &&
           (strcasecmp(line, "y") == 0 || strcasecmp(line, "yes") == 0);
}
