#include "keys/csr/name.h"

#include <jansson.h>
#include <strings.h>

#include "core/base/encoding.h"

#define ATTRIBUTES_MAX 64
#define OID_SIZE_MAX 64
#define DIGITS "0123456789"
#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

#define BAD_NAME(problem, ...) FAIL(problem, ST_BAD_REQUEST, "in \"subject\", " __VA_ARGS__)

struct attribute_type {
    const char *name;
    const char *oid;
    uint8_t tag;
    size_t characters_max; /* RFC 5280, appendix A.1; 0: no bound there */
};

/* RFC 4514 section 3, then others that certificates commonly carry. */
static const struct attribute_type types[] = {
    { "CN", "2.5.4.3", DER_UTF8_STRING, 64 },
    { "L", "2.5.4.7", DER_UTF8_STRING, 128 },
    { "ST", "2.5.4.8", DER_UTF8_STRING, 128 },
    { "O", "2.5.4.10", DER_UTF8_STRING, 64 },
    { "OU", "2.5.4.11", DER_UTF8_STRING, 64 },
    { "C", "2.5.4.6", DER_PRINTABLE_STRING, 2 },
    { "STREET", "2.5.4.9", DER_UTF8_STRING, 0 },
    { "DC", "0.9.2342.19200300.100.1.25", DER_IA5_STRING, 0 },
    { "UID", "0.9.2342.19200300.100.1.1", DER_UTF8_STRING, 0 },
    { "emailAddress", "1.2.840.113549.1.9.1", DER_IA5_STRING, 255 },
    { "E", "1.2.840.113549.1.9.1", DER_IA5_STRING, 255 },
    { "serialNumber", "2.5.4.5", DER_PRINTABLE_STRING, 64 },
    { "dnQualifier", "2.5.4.46", DER_PRINTABLE_STRING, 0 },
    { "SN", "2.5.4.4", DER_UTF8_STRING, 0 },
    { "GN", "2.5.4.42", DER_UTF8_STRING, 0 },
    { "givenName", "2.5.4.42", DER_UTF8_STRING, 0 },
    { "title", "2.5.4.12", DER_UTF8_STRING, 64 },
    { "postalCode", "2.5.4.17", DER_UTF8_STRING, 0 },
    { "businessCategory", "2.5.4.15", DER_UTF8_STRING, 0 },
    { "organizationIdentifier", "2.5.4.97", DER_UTF8_STRING, 0 },
};

struct attribute {
    struct bytes der;
    bool ends_set; /* a comma or the end follows it, not a plus */
};

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, " ");
}

/* X.690, 8.19. */
static bool write_oid(struct der_writer *out, const char *text)
{
    uint8_t encoded[OID_SIZE_MAX];
    size_t len = 0;
    uint64_t first = 0;
    size_t index = 0;

    for (bool more = true; more; index++) {
        size_t digits = strspn(text, DIGITS);
        uint64_t arc = strtoull(text, NULL, 10);

        if (digits == 0 || digits > 18 || (digits > 1 && text[0] == '0') ||
            (index == 0 && arc > 2) || (index == 1 && first < 2 && arc >= 40))
            return false;
        more = text[digits] == '.';
        text += digits + more;
        if (index == 0) {
            first = arc;
            continue;
        }
        arc += index == 1 ? 40 * first : 0;
        for (int shift = 56; shift >= 0; shift -= 7) {
            if (len == sizeof encoded)
                return false;
            if (shift == 0 || arc >> shift != 0)
                encoded[len++] = (uint8_t)((arc >> shift & 0x7f) | (shift > 0 ? 0x80 : 0));
        }
    }
    der_write(out, DER_OID, bytes_of(encoded, len));
    return index >= 2 && *text == '\0';
}

/* Reads up to and past the equals sign. `word` keeps the spelling, which `type` may point to. */
static enum status read_type(struct attribute_type *type, char word[static OID_SIZE_MAX],
                             const char **text, struct problem *problem)
{
    size_t len = strspn(*text, LETTERS DIGITS ".-");
    const char *equals = skip_spaces(*text + len);

    if (len == 0 || len >= OID_SIZE_MAX || *equals != '=')
        return BAD_NAME(problem,
                        "expected TYPE=value at \"%.24s\"; write it like CN=host,O=Example\\, "
                        "Inc.,C=US",
                        *text);
    memcpy(word, *text, len);
    word[len] = '\0';
    *text = skip_spaces(equals + 1);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (strcasecmp(word, types[i].name) == 0 || strcmp(word, types[i].oid) == 0) {
            *type = types[i];
            return ST_OK;
        }
    }
    *type = (struct attribute_type){ word, word, DER_UTF8_STRING, 0 };
    return ST_OK;
}

/* RFC 4514, 2.4. Leaves *text at the comma, the plus or the end. */
static enum status unescape(uint8_t *value, size_t *len, const char **text, struct problem *problem)
{
    const char *at = *text;
    size_t written = 0;

    for (*len = 0; *at != '\0' && *at != ',' && *at != '+'; at++) {
        bool bare_space = *at == ' ';

        if (strchr("\";<>", *at) != NULL)
            return BAD_NAME(problem, "%c needs a backslash before it", *at);
        if (*at != '\\')
            value[written] = (uint8_t)*at;
        else if (at[1] != '\0' && strchr("\\\"+,;<> #=", at[1]) != NULL)
            value[written] = (uint8_t) * ++at;
        else if (at[1] != '\0' && hex_decode(&value[written], bytes_of(at + 1, 2)) == ST_OK)
            at += 2;
        else
            return BAD_NAME(problem, "a backslash needs a special character or two hex digits");
        written++;
        if (!bare_space)
            *len = written;
    }
    *text = at;
    return ST_OK;
}

static bool fits_tag(uint8_t c, uint8_t tag)
{
    if (c < ' ' || c == 0x7f)
        return false;
    if (tag == DER_PRINTABLE_STRING)
        return strchr(LETTERS DIGITS " '()+,-./:=?", c) != NULL;
    return tag == DER_UTF8_STRING || c < 0x80;
}

static bool is_letter(uint8_t c)
{
    return c != '\0' && strchr(LETTERS, c) != NULL;
}

static enum status check_value(const struct attribute_type *type, struct bytes value,
                               struct problem *problem)
{
    json_t *as_utf8 = json_stringn((const char *)value.data, value.len);
    bool fits = as_utf8 != NULL;
    size_t characters = 0;

    json_decref(as_utf8);
    for (size_t i = 0; i < value.len; i++) {
        fits = fits && fits_tag(value.data[i], type->tag);
        characters += (value.data[i] & 0xc0) != 0x80;
    }
    if (!fits)
        return BAD_NAME(problem, "%s has a character that it may not hold", type->name);
    if (characters == 0)
        return BAD_NAME(problem, "%s has no value", type->name);
    if (type->characters_max == 2 &&
        (value.len != 2 || !is_letter(value.data[0]) || !is_letter(value.data[1])))
        return BAD_NAME(problem, "%s is a country's code of two letters", type->name);
    if (type->characters_max != 0 && characters > type->characters_max)
        return BAD_NAME(problem, "%s has more than %zu characters", type->name,
                        type->characters_max);
    return ST_OK;
}

static enum status write_value(struct der_writer *out, const struct attribute_type *type,
                               const char **text, struct problem *problem)
{
    uint8_t value[NAME_TEXT_MAX];
    size_t len = 0;
    enum status st = ST_OK;

    if (**text != '#') {
        if ((st = unescape(value, &len, text, problem)) == ST_OK &&
            (st = check_value(type, bytes_of(value, len), problem)) == ST_OK)
            der_write(out, type->tag, bytes_of(value, len));
        return st;
    }
    struct bytes hex = bytes_of(*text + 1, strcspn(*text + 1, " ,+"));
    struct bytes element = bytes_of(value, hex.len / 2);
    struct bytes contents;
    struct attribute_type given = *type;
    *text = skip_spaces(*text + 1 + hex.len);
    if (hex_decode(value, hex) != ST_OK || !der_read_any(&element, &given.tag, &contents) ||
        element.len != 0 || strchr(",+", **text) == NULL)
        return BAD_NAME(problem, "the value of %s starts with #, but is not DER in hex",
                        type->name);
    if (given.tag != DER_UTF8_STRING && given.tag != DER_PRINTABLE_STRING &&
        given.tag != DER_IA5_STRING)
        return BAD_NAME(problem, "%s must be a UTF8String, PrintableString or IA5String",
                        type->name);
    if ((st = check_value(&given, contents, problem)) == ST_OK)
        der_write(out, given.tag, contents);
    return st;
}

static enum status write_attribute(struct der_writer *out, const char **text,
                                   struct problem *problem)
{
    struct attribute_type type;
    char word[OID_SIZE_MAX];
    enum status st = read_type(&type, word, text, problem);

    if (st != ST_OK)
        return st;
    size_t sequence = der_open(out, DER_SEQUENCE);
    if (!write_oid(out, type.oid))
        return BAD_NAME(problem, "\"%s\" is not a known type, such as CN, O, OU or C, nor an OID",
                        word);
    st = write_value(out, &type, text, problem);
    der_close(out, sequence);
    return st;
}

/* X.690, 11.6. */
static int compare_encodings(const void *first, const void *second)
{
    struct bytes a = ((const struct attribute *)first)->der;
    struct bytes b = ((const struct attribute *)second)->der;

    return memcmp(a.data, b.data, a.len < b.len ? a.len : b.len);
}

/* RFC 4514, 2.1: the text lists the sets from the last to the first. */
static void write_sets(struct der_writer *out, struct attribute attributes[], size_t end)
{
    size_t sequence = der_open(out, DER_SEQUENCE);

    while (end > 0) {
        size_t start = end - 1;
        size_t set = der_open(out, DER_SET);

        while (start > 0 && !attributes[start - 1].ends_set)
            start--;
        qsort(attributes + start, end - start, sizeof attributes[0], compare_encodings);
        for (size_t i = start; i < end; i++)
            der_write_raw(out, attributes[i].der);
        der_close(out, set);
        end = start;
    }
    der_close(out, sequence);
}

enum status name_write(struct der_writer *out, const char *text, struct problem *problem)
{
    uint8_t encoded[NAME_TEXT_MAX + ATTRIBUTES_MAX * 24]; /* a known type's OID and three headers */
    struct der_writer each = der_writer_into(encoded, sizeof encoded);
    struct attribute attributes[ATTRIBUTES_MAX];
    size_t count = 0;

    if (strlen(text) >= NAME_TEXT_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "\"subject\" must be under %d bytes", NAME_TEXT_MAX);
    text = skip_spaces(text);
    for (bool more = *text != '\0'; more; count++) {
        size_t start = each.len;

        if (count == ATTRIBUTES_MAX)
            return BAD_NAME(problem, "there may be at most %d attributes", ATTRIBUTES_MAX);
        enum status st = write_attribute(&each, &text, problem);
        if (st != ST_OK)
            return st;
        if (each.failed)
            return FAIL(problem, ST_BAD_REQUEST, "\"subject\" is too long");
        attributes[count] =
            (struct attribute){ bytes_of(encoded + start, each.len - start), *text != '+' };
        more = *text != '\0';
        text = skip_spaces(text + more);
    }
    write_sets(out, attributes, count);
    return ST_OK;
}
