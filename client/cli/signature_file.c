#include "client/cli/signature_file.h"

#include "client/cli/files.h"
#include "core/base/encoding.h"

#define FILE_MAX ((size_t)128 << 10)
#define SIGNATURE_MAX 8192 /* more than any scheme's, and short enough for a query */

void signature_encode(struct buffer *out, struct bytes signature, const char *format)
{
    if (strcmp(format, "binary") == 0) {
        buffer_append(out, signature.data, signature.len);
        return;
    }
    if (strcmp(format, "hex") == 0)
        hex_append(out, signature);
    else
        base64_append(out, signature, BASE64_STANDARD);
    buffer_append_string(out, "\n");
}

static const uint8_t *find(struct bytes text, const char *word)
{
    return memmem(text.data, text.len, word, strlen(word));
}

static struct bytes from(struct bytes text, const uint8_t *start)
{
    return bytes_of(start, text.len - (size_t)(start - text.data));
}

/* Drops PEM's two lines, or the "SHA2-256(file)= " of openssl dgst -hex. */
static struct bytes without_frame(struct bytes text)
{
    const uint8_t *at = find(text, "-----BEGIN");

    if (at != NULL && (at = find(from(text, at + 5), "-----")) != NULL) {
        const uint8_t *end = find(from(text, at + 5), "-----END");

        return end == NULL ? text : bytes_of(at + 5, (size_t)(end - at - 5));
    }
    while ((at = find(text, ")= ")) != NULL)
        text = from(text, at + 3);
    return text;
}

/* Appends all but the blanks and the colons that part bytes in hex. */
static void squeeze(struct buffer *out, struct bytes text)
{
    while (text.len > 0) {
        size_t blank = text.data[0] == ':' ? 1 : saved_blank_len(text);

        if (blank == 0)
            buffer_append(out, text.data, 1);
        text = from(text, text.data + (blank == 0 ? 1 : blank));
    }
}

static bool decode(struct buffer *out, struct bytes digits)
{
    size_t prefix = digits.len > 2 && memcmp(digits.data, "0x", 2) == 0 ? 2 : 0;
    uint8_t *room = buffer_reserve(out, digits.len + 2);

    if (room == NULL)
        return false;
    /* Hex is base64 too, but no real signature's base64 is all hex digits. */
    if (hex_decode(room, bytes_of(digits.data + prefix, digits.len - prefix)) == ST_OK) {
        out->len = (digits.len - prefix) / 2;
        return true;
    }
    return base64_decode(room, &out->len, digits) == ST_OK;
}

/* A frame may turn up in binary by chance, so the whole file must be text. */
static bool is_text(struct bytes text)
{
    for (size_t at = 0; at < text.len; at++) {
        if (text.data[at] < ' ' && saved_blank_len(from(text, text.data + at)) == 0)
            return false;
    }
    return text.len > 0;
}

enum status signature_file_read(struct buffer *out, const char *path, struct problem *problem)
{
    struct buffer file = { 0 };
    struct buffer text = { 0 };
    struct buffer digits = { 0 };
    enum status st = file_read(&file, path, FILE_MAX, problem);

    if (st == ST_OK) {
        saved_to_utf8(&text, buffer_bytes(&file));
        if (is_text(buffer_bytes(&text)))
            squeeze(&digits, saved_trim(without_frame(buffer_bytes(&text))));
        if (digits.len == 0 || !decode(out, buffer_bytes(&digits)))
            buffer_append(out, file.data, file.len);
        if (text.failed || digits.failed || out->failed)
            st = FAIL_NO_MEMORY(problem);
    }
    if (st == ST_TOO_LARGE || (st == ST_OK && out->len > SIGNATURE_MAX))
        st = FAIL(problem, ST_TOO_LARGE,
                  "%.300s is too large to be a signature; the order is KEY FILE SIG",
                  input_name(path));
    buffer_free(&file);
    buffer_free(&text);
    buffer_free(&digits);
    return st;
}
