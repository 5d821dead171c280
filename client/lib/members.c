#include "client/lib/members.h"

#include "core/base/encoding.h"

const char *text_of(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));

    return text == NULL ? "" : text;
}

uint32_t number_of(const json_t *object, const char *name)
{
    double number = json_number_value(json_object_get(object, name));

    return number > 0 && number <= UINT32_MAX ? (uint32_t)number : 0;
}

bool flag_of(const json_t *object, const char *name)
{
    return json_is_true(json_object_get(object, name));
}

bool base64_of(struct buffer *out, const json_t *object, const char *name)
{
    struct bytes text = bytes_of_string(text_of(object, name));
    uint8_t *room = buffer_reserve(out, base64_decoded_max(text.len));
    size_t len = 0;

    if (room == NULL || !json_is_string(json_object_get(object, name)) ||
        base64_decode(room, &len, text) != ST_OK)
        return false;
    out->len += len;
    return true;
}

static json_t *string_from(struct buffer *text)
{
    json_t *string = json_string_nocheck(buffer_string(text));

    buffer_free(text);
    return string;
}

json_t *json_base64(struct bytes data)
{
    struct buffer text = { 0 };

    base64_append(&text, data, BASE64_STANDARD);
    return string_from(&text);
}

json_t *json_hex(struct bytes data)
{
    struct buffer text = { 0 };

    hex_append(&text, data);
    return string_from(&text);
}

enum status member_set(json_t *object, const char *name, json_t *value, struct problem *problem)
{
    return json_object_set_new(object, name, value) == 0 ? ST_OK : FAIL_NO_MEMORY(problem);
}

static int append_piece(const char *piece, size_t len, void *out)
{
    buffer_append(out, piece, len);
    return 0;
}

void json_append(struct buffer *out, const json_t *value)
{
    if (json_dump_callback(value, append_piece, out, JSON_COMPACT | JSON_ENCODE_ANY) != 0)
        out->failed = true;
}

void value_append(struct buffer *out, const json_t *value, const char *separator)
{
    if (json_is_string(value))
        buffer_append_string(out, json_string_value(value));
    else if (value != NULL && !json_is_array(value))
        json_append(out, value);
    for (size_t i = 0; i < json_array_size(value); i++) {
        buffer_append_string(out, i == 0 ? "" : separator);
        value_append(out, json_array_get(value, i), separator);
    }
}

enum status refusal_from(const json_t *object, struct problem *problem)
{
    const char *code = text_of(object, "code");
    const char *detail = text_of(object, "detail");
    enum status found = ST_SYSTEM;

    for (enum status st = ST_BAD_REQUEST; st <= ST_FAULT; st++) {
        if (strcmp(code, status_code(st)) == 0)
            found = st;
    }
    return FAIL(problem, found, "%s", detail[0] == '\0' ? code : detail);
}
