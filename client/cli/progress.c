#include "client/cli/progress.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "client/cli/duration.h"
#include "client/cli/output.h"

#define FIRST_DRAW_SECONDS 0.3
#define REDRAW_SECONDS 0.1
#define BAR_WIDTH 20
#define NAME_WIDTH_MIN 12
#define CLEAR_LINE "\r\033[K"

static struct {
    bool enabled, drawn;
    uint64_t total, done;
    double started, next_draw;
} bar;

static double seconds_now(void)
{
    struct timespec now = { 0 };

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void progress_start(uint64_t total)
{
    const char *terminal = secure_getenv("TERM");

    /* tcgetpgrp also fails where there is no terminal. A background job keeps quiet. */
    bar.enabled = tcgetpgrp(STDERR_FILENO) == getpgrp() &&
                  (terminal == NULL || strcmp(terminal, "dumb") != 0);
    bar.total = total;
    bar.done = 0;
    bar.started = seconds_now();
    bar.next_draw = bar.started + FIRST_DRAW_SECONDS;
}

static void append_size(struct buffer *out, double bytes)
{
    static const char *const units[] = { "KiB", "MiB", "GiB", "TiB" };
    size_t unit = 0;

    while ((bytes /= 1024) >= 1000 && unit + 1 < COUNT_OF(units))
        unit++;
    buffer_printf(out, "%5.1f %s", bytes, units[unit]);
}

static void append_figures(struct buffer *line, double elapsed, size_t width)
{
    double done = (double)bar.done;
    bool known = bar.done > 0 && bar.done <= bar.total;
    double share = known ? done / (double)bar.total : 0;

    if (known && width >= 72) {
        buffer_append_string(line, "[");
        for (int i = 0; i < BAR_WIDTH; i++)
            buffer_append_string(line, i < (int)(share * BAR_WIDTH) ? "#" : ".");
        buffer_append_string(line, "] ");
    }
    if (known)
        buffer_printf(line, "%3d%% ", (int)(share * 100));
    append_size(line, done);
    buffer_append_string(line, " ");
    append_size(line, done / elapsed);
    buffer_append_string(line, "/s ");
    if (known && elapsed / share < UINT32_MAX) {
        buffer_append_string(line, " ");
        duration_append(line, (uint32_t)(elapsed / share - elapsed) + 1);
        buffer_append_string(line, " left ");
    }
}

/* The line never wraps, or it could not be erased: a long name loses its start. */
static void draw(const char *name, double elapsed)
{
    size_t width = terminal_width(STDERR_FILENO) - 1;
    struct buffer line = { 0 };
    struct buffer label = { 0 };

    append_figures(&line, elapsed, width);
    printable_append(&label, bytes_of_string(name));
    const char *tail = buffer_string(&label);
    if (tail != NULL && line.len + NAME_WIDTH_MIN <= width) {
        bool cut = line.len + 1 + printable_width(tail) > width;

        while (cut && (line.len + 4 + printable_width(tail) > width || (*tail & 0xc0) == 0x80))
            tail++;
        buffer_printf(&line, " %s%s", cut ? "..." : "", tail);
    } else if (line.len > width) {
        line.len = width;
    }
    if (buffer_string(&line) != NULL)
        fprintf(stderr, "\r%s\033[K", (const char *)line.data);
    bar.drawn = true;
    buffer_free(&line);
    buffer_free(&label);
}

void progress_advance(const char *name, uint64_t bytes)
{
    bar.done += bytes;
    if (!bar.enabled)
        return;
    double now = seconds_now();
    if (now >= bar.next_draw) {
        draw(name, now - bar.started);
        bar.next_draw = now + REDRAW_SECONDS;
    }
}

void progress_clear(void)
{
    if (bar.drawn)
        fputs(CLEAR_LINE, stderr);
    bar.drawn = false;
}
