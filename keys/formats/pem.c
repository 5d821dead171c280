#include "keys/formats/pem.h"

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "keys/formats/text.h"

#define DASHES "-----"
#define BYTES_PER_LINE 48

/* Skips past the next run of five dashes or more. `before` is the text that led up to it. */
static bool skip_to_marker(struct bytes *text, struct bytes *before)
{
    size_t dashes = 0;

    *before = bytes_of(text->data, 0);
    for (;;) {
        struct bytes rest = *text;
        uint8_t shape = text_next(&rest).shape;

        if (shape != '-' && dashes >= strlen(DASHES))
            return true;
        if (shape == TEXT_END)
            return false;
        *text = rest;
        dashes = shape == '-' ? dashes + 1 : 0;
        if (dashes == 0)
            before->len = (size_t)(rest.data - before->data);
    }
}

/* Reads up to and including the closing dashes. A line break in a label counts as a space. */
static bool read_label(struct bytes *text, char label[static PEM_LABEL_MAX + 1])
{
    size_t len = 0;
    bool spaced = false;

    for (struct text_char c; (c = text_next(text)).shape != '-';) {
        if (c.shape == TEXT_SPACE) {
            spaced = len > 0;
            continue;
        }
        if (c.shape < ' ' || len + spaced >= PEM_LABEL_MAX)
            return false;
        if (spaced)
            label[len++] = ' ';
        label[len++] = (char)c.value;
        spaced = false;
    }
    label[len] = '\0';
    CT_PUBLIC(label, len); /* it ends in dashes, and is too short to be a key's body */
    return text_take(text, &DASHES[1]);
}

enum status pem_next(struct bytes *text, struct pem_block *out, struct problem *problem)
{
    char closing[PEM_LABEL_MAX + 1];
    struct bytes skipped;

    do {
        if (!skip_to_marker(text, &skipped))
            return ST_NOT_FOUND;
    } while (!text_take(text, "BEGIN"));
    if (!read_label(text, out->label))
        return FAIL(problem, ST_MALFORMED,
                    "the key file is damaged: a BEGIN line does not end in five dashes");
    if (!skip_to_marker(text, &out->body) || !text_take(text, "END") ||
        !read_label(text, closing) || strcmp(closing, out->label) != 0)
        return FAIL(problem, ST_MALFORMED,
                    "the key file is cut short or damaged: a BEGIN line has no matching END line");
    return ST_OK;
}

void pem_append(struct buffer *out, const char *label, struct bytes der)
{
    buffer_printf(out, DASHES "BEGIN %s" DASHES "\n", label);
    for (size_t done = 0; done < der.len; done += BYTES_PER_LINE) {
        size_t len = der.len - done < BYTES_PER_LINE ? der.len - done : BYTES_PER_LINE;

        base64_append(out, bytes_of(der.data + done, len), BASE64_STANDARD);
        buffer_append_string(out, "\n");
    }
    buffer_printf(out, DASHES "END %s" DASHES "\n", label);
}
