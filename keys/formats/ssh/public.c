/* SSH public keys as text: a line as in id_*.pub, authorized_keys or known_hosts, and RFC 4716. */
#include "keys/formats/container.h"
#include "keys/formats/ssh/wire.h"
#include "keys/formats/text.h"

/* Every key starts with the length of its type's name, and so with three zero bytes. */
#define KEY_START "AAAA"

static bool is_base64(uint8_t shape)
{
    return shape == TEXT_DIGIT || shape == '=';
}

static bool is_within_word(uint8_t shape)
{
    return shape != TEXT_SPACE && shape != '"' && shape != '\'' && shape != TEXT_END;
}

/* Takes the next run of characters that has no space or quote in it. */
static bool take_word(struct bytes *text, struct bytes *word)
{
    for (*word = bytes_of(text->data, 0); text->len > 0;) {
        if (is_within_word(text_next(text).shape))
            word->len = (size_t)(text->data - word->data);
        else if (word->len > 0)
            break;
        else
            word->data = text->data;
    }
    return word->len > 0;
}

static bool starts_with(struct bytes text, const char *start)
{
    return text_take(&text, start);
}

/* Options or host names may come before a key's type, and a comment after its base64. */
static size_t find_keys(struct bytes text, struct bytes *key)
{
    bool after_type = false;
    size_t count = 0;

    for (struct bytes word; take_word(&text, &word);) {
        if (after_type && starts_with(word, KEY_START)) {
            *key = word;
            count++;
        }
        after_type =
            starts_with(word, "ssh-") || starts_with(word, "ecdsa-") || starts_with(word, "sk-");
    }
    return count;
}

static enum status read_base64(struct key_reading *reading, struct bytes text)
{
    struct bytes blob;
    enum status st = reading_base64(reading, text, &blob);

    return st == ST_OK ? ssh_read_public_key(&reading->numbers, blob, reading->problem) : st;
}

static bool is_line(struct bytes content)
{
    struct bytes key;

    return find_keys(content, &key) > 0;
}

static enum status read_line(struct key_reading *reading, struct bytes content)
{
    struct bytes key = { 0 };
    size_t count = find_keys(content, &key);

    if (count > 1)
        return FAIL_SEVERAL_KEYS(reading->problem, count, "public");
    return read_base64(reading, key);
}

static bool is_rfc4716(struct bytes content)
{
    return starts_with(content, "---- BEGIN SSH2 PUBLIC KEY");
}

static bool is_all_base64(struct bytes word)
{
    for (uint8_t shape; (shape = text_next(&word).shape) != TEXT_END;)
        if (!is_base64(shape))
            return false;
    return true;
}

/* The body is the run of base64 that leads up to the END line; headers come before it. */
static enum status read_rfc4716(struct key_reading *reading, struct bytes content)
{
    struct bytes key = { 0 };
    const uint8_t *start = NULL;
    size_t count = 0;

    for (struct bytes word; take_word(&content, &word);) {
        if (start != NULL && starts_with(word, "----") && starts_with(content, "END")) {
            key = bytes_of(start, (size_t)(word.data - start));
            count++;
        }
        if (!is_all_base64(word))
            start = NULL;
        else if (start == NULL && starts_with(word, KEY_START))
            start = word.data;
    }
    if (count == 0)
        return FAIL_DAMAGED(reading->problem, "SSH2 public key");
    if (count > 1)
        return FAIL_SEVERAL_KEYS(reading->problem, count, "public");
    return read_base64(reading, key);
}

const struct container container_ssh_line = { is_line, read_line };
const struct container container_rfc4716 = { is_rfc4716, read_rfc4716 };
