#include "client/lib/saved.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

void buffer_wipe(struct buffer *buffer)
{
    if (buffer->data != NULL)
        explicit_bzero(buffer->data, buffer->len);
    buffer_free(buffer);
}

enum status saved_read(struct buffer *out, int fd, const char *name, size_t limit,
                       struct problem *problem)
{
    /* All the room at once: growing would leave copies behind. */
    if (buffer_reserve(out, limit + 1) == NULL)
        return FAIL_NO_MEMORY(problem);
    while (out->len <= limit) {
        ssize_t got = read(fd, out->data + out->len, limit + 1 - out->len);

        if (got == 0)
            return ST_OK;
        if (got > 0)
            out->len += (size_t)got;
        else if (errno != EINTR)
            return FAIL(problem, ST_SYSTEM, "cannot read %.300s: %m", name);
    }
    return FAIL(problem, ST_TOO_LARGE, "%.300s is over the limit of %zu KiB; is it the right file?",
                name, limit >> 10);
}

enum status saved_read_path(struct buffer *out, const char *path, size_t limit,
                            struct problem *problem)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);

    if (fd < 0)
        return FAIL(problem, errno == ENOENT ? ST_NOT_FOUND : ST_SYSTEM, "cannot read %.300s: %m",
                    path);
    enum status st = saved_read(out, fd, path, limit, problem);
    close(fd);
    return st;
}

static bool starts_with(struct bytes text, const char *prefix, size_t len)
{
    return text.len >= len && memcmp(text.data, prefix, len) == 0;
}

/* By the byte-order mark, or else by the zeros of a first character in ASCII. */
static const char *wide_encoding(struct bytes saved)
{
    if (saved.len < 2)
        return NULL;
    if (starts_with(saved, "\xff\xfe\0\0", 4) || starts_with(saved, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(saved, "\xff\xfe", 2) || starts_with(saved, "\xfe\xff", 2))
        return "UTF-16";
    if (saved.data[0] == 0)
        return "UTF-16BE";
    return saved.data[1] == 0 ? "UTF-16LE" : NULL;
}

static bool convert(struct buffer *out, struct bytes saved, const char *encoding)
{
    size_t room = 2 * saved.len;
    size_t left = room;
    char *to = (char *)buffer_reserve(out, room);
    char *from = (char *)saved.data;
    iconv_t converter = iconv_open("UTF-8", encoding);

    if ((intptr_t)converter == -1)
        return false;
    bool converted = to != NULL && iconv(converter, &from, &saved.len, &to, &left) == 0;
    iconv_close(converter);
    if (converted)
        out->len = room - left;
    else if (out->data != NULL)
        explicit_bzero(out->data, room - left);
    return converted;
}

void saved_to_utf8(struct buffer *out, struct bytes saved)
{
    const char *encoding = wide_encoding(saved);

    if (encoding != NULL && convert(out, saved, encoding))
        return;
    if (starts_with(saved, "\xef\xbb\xbf", 3))
        saved = bytes_of(saved.data + 3, saved.len - 3);
    buffer_append(out, saved.data, saved.len);
}

/* With the end-of-file mark of DOS, the hard and zero-width spaces, and a stray byte-order mark. */
static const char *const blanks[] = { " ",  "\t",   "\r",       "\n",           "\f",
                                      "\v", "\x1a", "\xc2\xa0", "\xe2\x80\x8b", "\xef\xbb\xbf" };

size_t saved_blank_len(struct bytes text)
{
    for (size_t i = 0; i < COUNT_OF(blanks); i++) {
        if (starts_with(text, blanks[i], strlen(blanks[i])))
            return strlen(blanks[i]);
    }
    return 0;
}

struct bytes saved_trim(struct bytes text)
{
    size_t start = 0;
    size_t end = 0;

    for (size_t at = 0; at < text.len;) {
        size_t blank = saved_blank_len(bytes_of(text.data + at, text.len - at));

        if (blank == 0 && end == 0)
            start = at;
        at += blank == 0 ? 1 : blank;
        if (blank == 0)
            end = at;
    }
    if (end == 0)
        return bytes_of("", 0);
    uint8_t first = text.data[start];
    if (end - start >= 2 && (first == '"' || first == '\'') && text.data[end - 1] == first)
        return bytes_of(text.data + start + 1, end - start - 2);
    return bytes_of(text.data + start, end - start);
}
