/* The Transit dialect's loose typing, base64 and signature prefix. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "daemon/json/parse.h"
#include "daemon/transit/encoded.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/sign_options.h"
#include "tests/fuzz/fuzz.h"

/* Reading a value may rewrite it, so each reader gets a copy. */
static struct members holding(const json_t *value)
{
    return (struct members){ .object = json_pack("{s:o}", "a", json_deep_copy(value)),
                             .problem = &problem };
}

static void read_as_each_type(const json_t *value)
{
    struct members each[] = { holding(value), holding(value), holding(value), holding(value) };
    struct buffer decoded = { 0 };
    int64_t number = 0;
    int64_t seconds = 0;
    bool flag = false;

    if (accepted(loose_int(&each[0], "a", &number)))
        REQUIRE(json_is_string(value) ||
                number == (json_is_true(value) ? 1 : json_integer_value(value)));
    if (accepted(loose_bool(&each[1], "a", &flag)) && !json_is_string(value))
        REQUIRE(number == flag);
    if (accepted(loose_duration(&each[2], "a", &seconds)))
        REQUIRE(seconds >= 0 && seconds <= SECONDS_MAX && !json_is_real(value));
    if (accepted(loose_base64(&each[3], "a", &decoded)) && json_is_string(value))
        REQUIRE(4 * decoded.len <= 3 * json_string_length(value));
    for (size_t i = 0; i < COUNT_OF(each); i++)
        json_decref(each[i].object);
    buffer_free(&decoded);
}

static void body(struct bytes input)
{
    struct members members = { .problem = &problem };
    struct transit_options options;
    const char *name = NULL;
    json_t *value = NULL;

    if (!accepted(json_parse_object(&members.object, input, "the body", &problem)))
        return;
    json_object_foreach(members.object, name, value) read_as_each_type(value);
    if (accepted(transit_options_read(&options, &members, NULL, PURPOSE_SIGN)))
        REQUIRE(options.hash != NULL && (options.hash != &hash_none || options.prehashed) &&
                options.salt_length != 0);
    json_decref(members.object);
}

/* Against the C library, where the two share a syntax. */
static void integer(struct bytes input)
{
    char *text = string_of(input);
    char *end = NULL;
    int64_t ours = 0;
    bool parsed = loose_parse_int(text, 0, &ours);

    errno = 0;
    long long theirs = strtoll(text, &end, 0);
    if (end != text && *end == '\0' && errno == 0 && theirs != INT64_MIN &&
        !isspace((unsigned char)text[0]))
        REQUIRE(parsed && ours == theirs);
    else
        REQUIRE(!parsed || strpbrk(text, "bBoO") != NULL);
    free(text);
}

/* What is accepted differs from how we write it only in zeros, line breaks and unused bits. */
static void signature(struct bytes input)
{
    enum base64_form form = take_byte(&input) % 2 == 0 ? BASE64_STANDARD : BASE64_URL;
    struct buffer text = { 0 };
    struct buffer decoded = { 0 };
    struct buffer again = { 0 };
    uint32_t version = 0;

    buffer_append(&text, input.data, input.len);
    REQUIRE(buffer_string(&text) != NULL);
    if (accepted(encoded_signature(&decoded, &version, buffer_bytes(&text), form, &problem))) {
        encoded_append_signature(&again, version, buffer_bytes(&decoded), form);
        const char *theirs = strrchr(buffer_string(&text), ':');
        const char *ours = strrchr(buffer_string(&again), ':');

        REQUIRE(version > 0 && strlen(buffer_string(&text)) == text.len);
        for (; *ours != '\0'; ours++, theirs++) {
            bool has_unused_bits = decoded.len % 3 != 0 && (ours[1] == '=' || ours[1] == '\0');

            theirs += strspn(theirs, "\r\n");
            REQUIRE(*theirs == *ours || (has_unused_bits && *ours != '=' && *theirs != '\0'));
        }
        REQUIRE(theirs[strspn(theirs, "\r\n")] == '\0');
    }
    buffer_free(&text);
    buffer_free(&decoded);
    buffer_free(&again);
}

parser *const parsers[] = { body, integer, signature };
const size_t parser_count = COUNT_OF(parsers);
