/* DER, BER, PEM, base64, hex, distinguished names, URIs, lists of addresses and options. */
#include <sodium.h>
#include <stdlib.h>

#include "core/base/encoding.h"
#include "core/der/ber.h"
#include "daemon/http/proxies.h"
#include "daemon/http/uri.h"
#include "daemon/options.h"
#include "keys/csr/name.h"
#include "keys/formats/pem.h"
#include "keys/formats/text.h"
#include "tests/fuzz/fuzz.h"

static void der(struct bytes input)
{
    uint8_t *copy = malloc(input.len);
    struct der_writer writer = der_writer_into(copy, input.len);
    struct bytes rest = input;
    struct bytes contents;
    uint32_t number = 0;

    (void)is_der(input);
    if (der_read_uint32(&rest, &number)) {
        der_write_uint32(&writer, number);
    } else if (der_read_unsigned(&rest, &contents)) {
        der_write_unsigned(&writer, contents);
    } else if (der_read_null(&rest)) {
        der_write_null(&writer);
    } else if (der_read_bits(&rest, DER_BIT_STRING, &contents)) {
        size_t opened = der_open_bits(&writer);

        der_write_raw(&writer, contents);
        der_close(&writer, opened);
    }
    /* A value has one encoding, and a read that fails takes nothing. */
    REQUIRE(!writer.failed);
    REQUIRE(bytes_equal(bytes_of(copy, writer.len), bytes_of(input.data, input.len - rest.len)));
    free(copy);
}

/* To be freed. The length is 0 if the block is not base64. */
static uint8_t *decode_block(const struct pem_block *block, size_t *len)
{
    uint8_t *decoded = NULL;

    if ((*len = text_base64_size(block->body)) > 0) {
        decoded = malloc(*len);
        text_decode_base64(decoded, block->body);
    }
    return decoded;
}

static void pem_round_trip(struct bytes content)
{
    struct buffer file = { 0 };
    struct pem_block block;
    size_t len = 0;

    pem_append(&file, "ANY DATA", content);
    struct bytes text = buffer_bytes(&file);
    REQUIRE(pem_next(&text, &block, &problem) == ST_OK && strcmp(block.label, "ANY DATA") == 0);
    uint8_t *decoded = decode_block(&block, &len);
    REQUIRE(bytes_equal(bytes_of(decoded, len), content));
    free(decoded);
    buffer_free(&file);
}

static void pem(struct bytes input)
{
    struct bytes rest = input;
    struct pem_block block;
    enum status st;

    while ((st = pem_next(&rest, &block, &problem)) != ST_NOT_FOUND && accepted(st)) {
        size_t len = 0;
        uint8_t *decoded = decode_block(&block, &len);

        REQUIRE(lies_within(block.body, input) && strlen(block.label) <= PEM_LABEL_MAX);
        pem_round_trip(bytes_of(decoded, len));
        free(decoded);
    }
}

static void base64(struct bytes input)
{
    uint8_t *decoded = malloc(base64_decoded_max(input.len));
    uint8_t *again = malloc(input.len);
    struct buffer text = { 0 };
    size_t len = 0;

    /* What is accepted has exactly the digits of its canonical form. */
    if (base64_decode(decoded, &len, input) == ST_OK) {
        size_t matched = 0;

        base64_append(&text, bytes_of(decoded, len), BASE64_URL);
        for (size_t i = 0; i < input.len; i++) {
            uint8_t c = input.data[i] == '+' ? '-' : input.data[i] == '/' ? '_' : input.data[i];

            if (c > ' ' && c != '=')
                REQUIRE(matched < text.len && text.data[matched++] == c);
        }
        REQUIRE(matched == text.len);
    }
    text.len = 0;
    base64_append(&text, input, BASE64_STANDARD);
    REQUIRE(sodium_base642bin(again, input.len, buffer_string(&text), text.len, NULL, &len, NULL,
                              sodium_base64_VARIANT_ORIGINAL) == 0);
    REQUIRE(bytes_equal(bytes_of(again, len), input));
    buffer_free(&text);
    free(again);
    free(decoded);
}

static void hex(struct bytes input)
{
    size_t len = input.len / 2;
    uint8_t *ours = malloc(len);
    uint8_t *theirs = malloc(len);
    bool sound =
        sodium_hex2bin(theirs, len, (const char *)input.data, input.len, NULL, NULL, NULL) == 0;

    REQUIRE(sound == (hex_decode(ours, input) == ST_OK));
    REQUIRE(!sound || bytes_equal(bytes_of(ours, len), bytes_of(theirs, len)));
    free(theirs);
    free(ours);
}

static void name(struct bytes input)
{
    char *text = string_of(input);
    json_t *unicode = json_string(text); /* names come out of JSON, so they are UTF-8 */
    struct der_writer writer = der_writer_measuring();

    if (unicode != NULL && accepted(name_write(&writer, text, &problem))) {
        size_t len = writer.len;
        uint8_t *encoded = malloc(len);

        writer = der_writer_into(encoded, len);
        REQUIRE(name_write(&writer, text, &problem) == ST_OK);
        REQUIRE(!writer.failed && writer.len == len && is_der(bytes_of(encoded, len)));
        free(encoded);
    }
    json_decref(unicode);
    free(text);
}

static void uri(struct bytes input)
{
    char *text = string_of(input);
    char *rest = text;
    const char *path = strsep(&rest, "?");
    struct path_parts parts;
    json_t *query = NULL;

    if (uri_match("/v1/keys/*/*", path, &parts))
        for (size_t i = 0; i < 2; i++)
            REQUIRE(parts.part[i][0] != '\0' && memchr(parts.part[i], 0, PATH_PART_SIZE) != NULL);
    for (char *value; (value = strsep(&rest, "&")) != NULL;) {
        const char *parameter = strsep(&value, "=");
        size_t before = json_object_size(query);
        bool empty = parameter[0] == '\0' && (value == NULL || value[0] == '\0');
        bool added = accepted(uri_add_parameter(&query, parameter, value, &problem)) && !empty;

        REQUIRE(json_object_size(query) == before + added);
    }
    json_decref(query);
    free(text);
}

static void ber(struct bytes input)
{
    uint8_t *joined = malloc(input.len);
    struct der_writer writer = der_writer_into(joined, input.len);
    struct bytes rest = input;
    struct bytes strict_rest = input;
    struct bytes contents = { 0 };
    struct bytes strict;
    uint8_t tag = 0;

    if (ber_read_any(&rest, &tag, &contents))
        REQUIRE(lies_within(contents, bytes_of(input.data, input.len - rest.len)));
    if (der_read(&strict_rest, DER_SEQUENCE, &strict)) /* DER is BER */
        REQUIRE(bytes_equal(contents, strict) && rest.len == strict_rest.len);
    if (ber_read_octets(&input, DER_OCTET_STRING, &writer))
        REQUIRE(!writer.failed && input.len == rest.len && writer.len <= contents.len);
    free(joined);
}

static void addresses(struct bytes input)
{
    char *list = string_of(input);
    struct proxies proxies;

    if (accepted(proxies_parse(&proxies, list, &problem))) {
        for (size_t i = 0; i < proxies.count; i++) {
            char text[INET6_ADDRSTRLEN];
            struct in6_addr again;

            address_format(text, &proxies.ranges[i].first);
            REQUIRE(address_parse(&again, bytes_of_string(text)));
            REQUIRE(IN6_ARE_ADDR_EQUAL(&again, &proxies.ranges[i].first));
            REQUIRE(proxies.ranges[i].prefix_bits <= 128 && proxies_include(&proxies, &again));
        }
    }
    free(list);
}

static void command_line(struct bytes input)
{
    char *text = string_of(input);
    char *words[32] = { text };
    int count = 1;
    struct options options;

    for (char *rest = text; rest != NULL && count < (int)COUNT_OF(words) - 1;)
        words[count++] = strsep(&rest, " ");
    if (accepted(options_read(&options, count, words, &problem)) && !options.help &&
        !options.version)
        REQUIRE(options.service.store.folder != NULL && options.service.queue > 0 &&
                options.connections > 0 && options.timeout > 0);
    free(text);
}

parser *const parsers[] = { der, pem, base64, hex, name, uri, ber, addresses, command_line };
const size_t parser_count = COUNT_OF(parsers);
