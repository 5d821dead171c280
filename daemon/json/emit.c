#include "daemon/json/emit.h"

#include "core/base/encoding.h"
#include "daemon/json/unicode.h"
#include "daemon/process/clock.h"

#define SECONDS_TEXT_LEN (sizeof "2026-01-01T00:00:00" - 1)

static void put(struct buffer *out, char c)
{
    uint8_t *end = buffer_reserve(out, 1);

    if (end != NULL) {
        *end = (uint8_t)c;
        out->len++;
    }
}

static void begin_value(struct buffer *out, const char *name)
{
    uint8_t last = out->len == 0 ? '\n' : out->data[out->len - 1];
    size_t name_len = name == NULL ? 0 : strlen(name);
    uint8_t *end = buffer_reserve(out, name_len + sizeof ",\"\":");

    if (end == NULL)
        return;
    if (last != '{' && last != '[' && last != '\n')
        *end++ = ',';
    if (name != NULL) {
        *end++ = '"';
        end = mempcpy(end, name, name_len);
        *end++ = '"';
        *end++ = ':';
    }
    out->len = (size_t)(end - out->data);
}

void emit_open(struct buffer *out, const char *name, char bracket)
{
    begin_value(out, name);
    put(out, bracket);
}

void emit_close(struct buffer *out, char bracket)
{
    put(out, bracket);
}

void emit_end(struct buffer *out)
{
    buffer_append_string(out, "}\n");
}

static void put_escape(struct buffer *out, uint8_t c)
{
    if (c == '"' || c == '\\' || c == '\n') {
        put(out, '\\');
        put(out, c == '\n' ? 'n' : (char)c);
    } else {
        buffer_printf(out, "\\u%04x", c < 0x80 ? c : 0xfffdU);
    }
}

void emit_text(struct buffer *out, const char *name, struct bytes text)
{
    size_t written = 0;

    emit_open(out, name, '"');
    for (size_t at = 0; at < text.len;) {
        uint8_t c = text.data[at];
        size_t plain = c >= 0x80 ? utf8_sequence_len(bytes_of(text.data + at, text.len - at))
                                 : (size_t)(c >= ' ' && c != 0x7f && c != '"' && c != '\\');

        if (plain == 0) {
            buffer_append(out, text.data + written, at - written);
            put_escape(out, c);
            written = ++at;
        }
        at += plain;
    }
    if (written < text.len)
        buffer_append(out, text.data + written, text.len - written);
    put(out, '"');
}

void emit_raw(struct buffer *out, const char *name, struct bytes json)
{
    begin_value(out, name);
    buffer_append(out, json.data, json.len);
}

void emit_string(struct buffer *out, const char *name, const char *text)
{
    if (text == NULL)
        emit_raw(out, name, bytes_of_string("null"));
    else
        emit_text(out, name, bytes_of_string(text));
}

void emit_number(struct buffer *out, const char *name, uint64_t number)
{
    begin_value(out, name);
    buffer_append_decimal(out, number);
}

void emit_bool(struct buffer *out, const char *name, bool value)
{
    emit_raw(out, name, bytes_of_string(value ? "true" : "false"));
}

void emit_base64(struct buffer *out, const char *name, struct bytes data)
{
    emit_open(out, name, '"');
    base64_append(out, data, BASE64_STANDARD);
    put(out, '"');
}

void emit_hex(struct buffer *out, const char *name, struct bytes data)
{
    emit_open(out, name, '"');
    hex_append(out, data);
    put(out, '"');
}

/* The audit log asks for the same second thousands of times, and gmtime_r takes a global lock. */
static void begin_time(struct buffer *out, const char *name, time_t time)
{
    static _Thread_local time_t cached_time = -1;
    static _Thread_local char text[SECONDS_TEXT_LEN + 1];
    struct tm parts;

    if (time != cached_time) {
        cached_time = -1;
        if (gmtime_r(&time, &parts) == NULL ||
            strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts) != SECONDS_TEXT_LEN) {
            out->failed = true;
            return;
        }
        cached_time = time;
    }
    emit_open(out, name, '"');
    buffer_append(out, text, SECONDS_TEXT_LEN);
}

void emit_time(struct buffer *out, const char *name, time_t time)
{
    begin_time(out, name, time);
    buffer_append_string(out, "Z\"");
}

void emit_now(struct buffer *out, const char *name)
{
    int64_t now = clock_read(CLOCK_REALTIME);
    int64_t millis = now % NANOS_PER_SECOND / NANOS_PER_MILLI;
    char rest[] = ".000Z\"";

    for (int i = 3; i > 0; i--, millis /= 10)
        rest[i] = (char)('0' + millis % 10);
    begin_time(out, name, now / NANOS_PER_SECOND);
    buffer_append_string(out, rest);
}

static int append_dumped(const char *text, size_t len, void *out)
{
    buffer_append(out, text, len);
    return 0;
}

void emit_value(struct buffer *out, const char *name, const json_t *value)
{
    begin_value(out, name);
    if (value == NULL ||
        json_dump_callback(value, append_dumped, out, JSON_COMPACT | JSON_ENCODE_ANY) != 0)
        out->failed = true;
}

void emit_members_of(struct buffer *out, json_t *object)
{
    const char *name = NULL;
    json_t *value = NULL;

    if (object == NULL)
        out->failed = true;
    json_object_foreach(object, name, value) emit_value(out, name, value);
}
