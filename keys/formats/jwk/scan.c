#include "keys/formats/jwk/scan.h"

#include "core/base/ct.h"
#include "keys/formats/text.h"

#define END 0
#define OTHER 'A'
#define FOREIGN 0x7f

/* JSON starts with an ASCII character, after any byte-order mark. */
static bool is_utf16_high_byte(uint8_t byte)
{
    uint64_t is_high = ct_is_zero(byte) | ct_equal(byte, 0xfe);

    CT_PUBLIC(&is_high, sizeof is_high); /* tells the file's encoding */
    return is_high != 0;
}

size_t scan_to_ascii(uint8_t *out, struct bytes file)
{
    bool big = file.len > 1 && is_utf16_high_byte(file.data[0]);
    bool little = file.len > 1 && !big && is_utf16_high_byte(file.data[1]);
    size_t width = big || little ? 2 : 1;

    for (size_t i = 0; i < file.len / width; i++) {
        const uint8_t *unit = file.data + i * width;
        uint64_t code = width == 1 ? unit[0] : (uint64_t)unit[little] << 8 | unit[big];
        uint64_t hard_space = ct_equal(code, 0xa0) | (ct_equal(width, 1) & ct_equal(code, 0xc2));
        uint64_t ascii = ct_select(ct_less(code, FOREIGN), code, FOREIGN);

        out[i] = (uint8_t)ct_select(ct_less(code, ' ') | hard_space, ' ', ascii);
    }
    return file.len / width;
}

/* The next character if it is punctuation or a space, which FOREIGN counts as; else OTHER. */
static uint8_t peek(struct bytes text)
{
    uint64_t marks = 0;
    uint8_t shape;

    if (text.len == 0)
        return END;
    for (const char *mark = " \"\\{}[],:"; *mark != '\0'; mark++)
        marks |= ct_equal(text.data[0], (uint8_t)*mark);
    shape = (uint8_t)ct_select(marks, text.data[0], OTHER);
    shape = (uint8_t)ct_select(ct_equal(text.data[0], FOREIGN), ' ', shape);
    CT_PUBLIC(&shape, sizeof shape); /* the same for every digit of base64 */
    return shape;
}

static uint8_t next(struct bytes *text)
{
    uint8_t shape = peek(*text);

    if (shape != END)
        *text = bytes_of(text->data + 1, text->len - 1);
    return shape;
}

static bool take(struct bytes *text, uint8_t mark)
{
    while (peek(*text) == ' ')
        next(text);
    return peek(*text) == mark && next(text) == mark;
}

/* From just after an opening quote to just after the closing one. */
static bool skip_string(struct bytes *text)
{
    for (uint8_t shape; (shape = next(text)) != '"';)
        if (shape == END || (shape == '\\' && next(text) == END))
            return false;
    return true;
}

/* Likewise for brackets. */
static bool skip_nested(struct bytes *text, uint8_t closing)
{
    uint8_t shape = END;

    for (size_t depth = 1; depth > 0;) {
        shape = next(text);
        if (shape == END || (shape == '"' && !skip_string(text)))
            return false;
        depth += shape == '{' || shape == '[';
        depth -= shape == '}' || shape == ']';
    }
    return shape == closing;
}

static bool take_value(struct bytes *text, struct scan_value *out)
{
    bool closed;

    if (take(text, OTHER)) {
        *out = (struct scan_value){ SCAN_LITERAL, bytes_of(text->data - 1, 1) };
        for (; peek(*text) == OTHER; next(text))
            out->inside.len++;
        return true;
    }
    uint8_t opening = next(text);

    out->inside = *text;
    if (opening == '"') {
        out->kind = SCAN_STRING;
        closed = skip_string(text);
    } else {
        out->kind = opening == '{' ? SCAN_OBJECT : SCAN_ARRAY;
        closed =
            (opening == '{' || opening == '[') && skip_nested(text, opening == '{' ? '}' : ']');
    }
    if (closed)
        out->inside.len -= text->len + 1;
    return closed;
}

bool scan_whole(struct bytes text, struct scan_value *out)
{
    return take_value(&text, out) && take(&text, END);
}

bool scan_element(struct bytes *inside, struct scan_value *out)
{
    *out = (struct scan_value){ .kind = SCAN_ABSENT };
    return take(inside, END) ||
           (take_value(inside, out) && (take(inside, ',') || take(inside, END)));
}

bool scan_member(struct scan_value object, const char *name, struct scan_value *out)
{
    struct bytes in = object.inside;

    *out = (struct scan_value){ .kind = SCAN_ABSENT };
    if (object.kind != SCAN_OBJECT)
        return false;
    while (!take(&in, END)) {
        struct scan_value key;
        struct scan_value value;

        if (!take_value(&in, &key) || key.kind != SCAN_STRING || !take(&in, ':') ||
            !scan_element(&in, &value) || value.kind == SCAN_ABSENT)
            return false;
        if (!scan_equals(key, name))
            continue;
        if (out->kind != SCAN_ABSENT)
            return false;
        *out = value;
    }
    return true;
}

bool scan_equals(struct scan_value value, const char *text)
{
    return peek(value.inside) != ' ' && text_take(&value.inside, text) && value.inside.len == 0;
}
