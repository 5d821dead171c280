#include "daemon/audit/input.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#define GZIP_MAGIC "\x1f\x8b"
#define GZIP_ONLY (16 + MAX_WBITS)

struct log_input {
    FILE *file;
    const char *name;
    z_stream stream; /* its positions serve for plain text too */
    bool compressed;
    bool in_member;
    uint8_t raw[16 * 1024];
};

/* Leaves nothing available only at the end of the file. */
static enum status refill(struct log_input *input, struct problem *problem)
{
    if (input->stream.avail_in > 0 || feof(input->file))
        return ST_OK;
    input->stream.next_in = input->raw;
    input->stream.avail_in = (uInt)fread(input->raw, 1, sizeof input->raw, input->file);
    if (ferror(input->file))
        return FAIL(problem, ST_SYSTEM, "cannot read %s: %s", input->name, strerror(errno));
    return ST_OK;
}

enum status log_input_open(struct log_input **out, FILE *file, const char *name,
                           struct problem *problem)
{
    struct log_input *input = calloc(1, sizeof *input);

    if (input == NULL || inflateInit2(&input->stream, GZIP_ONLY) != Z_OK) {
        free(input);
        return FAIL_NO_MEMORY(problem);
    }
    input->file = file;
    input->name = name;
    enum status st = refill(input, problem);
    input->compressed = memcmp(input->raw, GZIP_MAGIC, strlen(GZIP_MAGIC)) == 0;
    if (st == ST_OK)
        *out = input;
    else
        log_input_close(input);
    return st;
}

static void copy_some(z_stream *stream)
{
    uInt len = stream->avail_in < stream->avail_out ? stream->avail_in : stream->avail_out;

    memcpy(stream->next_out, stream->next_in, len);
    stream->next_in += len;
    stream->avail_in -= len;
    stream->next_out += len;
    stream->avail_out -= len;
}

/* A file may hold several members (RFC 1952, 2.2). One that is cut short gives Z_BUF_ERROR. */
static enum status inflate_some(struct log_input *input, struct problem *problem)
{
    int result = inflate(&input->stream, Z_NO_FLUSH);

    input->in_member = result != Z_STREAM_END;
    if (result == Z_STREAM_END)
        result = inflateReset(&input->stream);
    if (result == Z_MEM_ERROR)
        return FAIL_NO_MEMORY(problem);
    if (result != Z_OK)
        return FAIL(problem, ST_MALFORMED,
                    "%s is a gzip file that is damaged, cut short, or followed by something else",
                    input->name);
    return ST_OK;
}

enum status log_input_read(struct log_input *input, uint8_t *room, uint32_t size, size_t *len,
                           struct problem *problem)
{
    z_stream *stream = &input->stream;
    enum status st = ST_OK;

    stream->next_out = room;
    stream->avail_out = size;
    while (st == ST_OK && stream->avail_out > 0 && (st = refill(input, problem)) == ST_OK &&
           (stream->avail_in > 0 || input->in_member)) {
        if (input->compressed)
            st = inflate_some(input, problem);
        else
            copy_some(stream);
    }
    *len = size - stream->avail_out;
    return st;
}

void log_input_close(struct log_input *input)
{
    if (input != NULL)
        (void)inflateEnd(&input->stream);
    free(input);
}
