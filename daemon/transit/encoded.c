#include "daemon/transit/encoded.h"

#include <stdlib.h>

#define PREFIX "vault:v"

/* base64_decode refuses unused bits that are set. A further digit makes them a byte to drop. */
static bool decode_with_spare_bits(struct buffer *out, struct bytes text)
{
    struct buffer digits = { 0 };
    size_t pads = 0;
    bool decoded = true;

    for (size_t i = 0; i < text.len && decoded; i++) {
        if (text.data[i] == '=') {
            pads++;
        } else if (text.data[i] != '\r' && text.data[i] != '\n') {
            buffer_append(&digits, text.data + i, 1);
            decoded = pads == 0;
        }
    }
    decoded = decoded && digits.len % 4 >= 2 && (pads == 0 || pads == 4 - digits.len % 4);
    buffer_append_string(&digits, "A");
    out->failed |= digits.failed;
    decoded = decoded && !digits.failed &&
              base64_decode(out->data, &out->len, buffer_bytes(&digits)) == ST_OK;
    out->len -= decoded;
    buffer_free(&digits);
    return decoded;
}

static bool decode(struct buffer *out, struct bytes text, enum base64_form form)
{
    const char *foreign = form == BASE64_STANDARD ? "-_ \t\v\f" : "+/= \t\v\f";

    if (strcspn((const char *)text.data, foreign) != text.len)
        return false;
    if (base64_decode(out->data, &out->len, text) != ST_OK && !decode_with_spare_bits(out, text))
        return false;
    return form == BASE64_URL || out->len % 3 == 0 || memrchr(text.data, '=', text.len) != NULL;
}

enum status encoded_base64(struct buffer *out, struct bytes text, enum base64_form form,
                           const char *member, struct problem *problem)
{
    out->len = 0;
    if (buffer_reserve(out, base64_decoded_max(text.len + 1)) != NULL && decode(out, text, form))
        return ST_OK;
    if (out->failed)
        return FAIL_NO_MEMORY(problem);
    return FAIL(problem, ST_MALFORMED, "\"%s\" must be %s", member,
                form == BASE64_STANDARD
                    ? "standard base64, with its padding"
                    : "URL-safe base64 with no padding, as marshaling_algorithm is jws");
}

enum status encoded_signature(struct buffer *out, uint32_t *version, struct bytes text,
                              enum base64_form form, struct problem *problem)
{
    const char *start = (const char *)text.data;

    if (strncmp(start, PREFIX, strlen(PREFIX)) != 0)
        return FAIL(problem, ST_MALFORMED,
                    "\"signature\" must start with \"" PREFIX "1:\" or the like");

    const char *digits = start + strlen(PREFIX);
    const char *end = digits + strspn(digits, "0123456789");
    unsigned long long number = strtoull(digits, NULL, 10); /* an overflow saturates */
    if (end == digits || *end != ':' || number == 0 || number > UINT32_MAX)
        return FAIL(problem, ST_MALFORMED,
                    "in \"signature\", a version from 1 up and a colon must follow \"" PREFIX "\"");
    *version = (uint32_t)number;
    return encoded_base64(out, bytes_of(end + 1, text.len - (size_t)(end + 1 - start)), form,
                          "signature", problem);
}

void encoded_append_signature(struct buffer *out, uint32_t version, struct bytes signature,
                              enum base64_form form)
{
    buffer_append_string(out, PREFIX);
    buffer_append_decimal(out, version);
    buffer_append_string(out, ":");
    base64_append(out, signature, form);
}
