#include "daemon/audit/chain.h"

#include <inttypes.h>
#include <sodium.h>

#include "core/base/ct.h"
#include "keys/memory/locked.h"
#include "keys/store/seal.h"

#define MAC_SIZE 16
#define MAC_LEN ((size_t)2 * MAC_SIZE)
#define SEQ_DIGITS_MAX 19
#define FORMAT_DIGITS_MAX 9

/* The fixed text around the id, the number, the link and the MAC. */
#define BEFORE_ID ",\"chain\":\""
#define BEFORE_SEQ "\",\"seq\":"
#define BEFORE_PREV ",\"prev\":\""
#define BEFORE_MAC "\",\"mac\":\""
#define AFTER_MAC "\"}"

#define APPEND_LITERAL(out, text) buffer_append(out, text, sizeof(text) - 1)

struct chain_key *chain_key_new(struct bytes key, struct problem *problem)
{
    struct chain_key *states = locked_alloc(sizeof *states, problem);
    struct sha256_ctx unused;

    if (states != NULL)
        hmac_set_key(&states->outer, &states->inner, &unused, &nettle_sha256, key.len, key.data);
    sodium_memzero(&unused, sizeof unused);
    return states;
}

enum status chain_begin(struct chain_head *head, struct problem *problem)
{
    uint8_t id[CHAIN_ID_LEN / 2];
    enum status st = random_bytes(id, sizeof id, problem);

    if (st != ST_OK)
        return st;
    *head = (struct chain_head){ 0 };
    sodium_bin2hex(head->id, sizeof head->id, id, sizeof id);
    memset(head->link, '0', CHAIN_LINK_LEN);
    return ST_OK;
}

static void compute_mac(char hex[static MAC_LEN], const struct chain_key *key, struct bytes text)
{
    static const char digits[] = "0123456789abcdef";
    struct sha256_ctx state = key->inner;
    uint8_t mac[MAC_SIZE];

    sha256_update(&state, text.len, text.data);
    hmac_digest(&key->outer, &key->inner, &state, &nettle_sha256, sizeof mac, mac);
    CT_PUBLIC(mac, sizeof mac); /* it goes into the log, or is compared by a holder of the key */
    for (size_t i = 0; i < sizeof mac; i++) {
        hex[2 * i] = digits[mac[i] >> 4];
        hex[2 * i + 1] = digits[mac[i] & 15];
    }
}

void chain_append(struct buffer *out, struct chain_head *head, const struct chain_key *key,
                  struct bytes members)
{
    size_t start = out->len;
    char mac[MAC_LEN];

    buffer_append(out, members.data, members.len);
    APPEND_LITERAL(out, BEFORE_ID);
    buffer_append(out, head->id, CHAIN_ID_LEN);
    APPEND_LITERAL(out, BEFORE_SEQ);
    buffer_append_decimal(out, ++head->seq);
    APPEND_LITERAL(out, BEFORE_PREV);
    buffer_append(out, head->link, CHAIN_LINK_LEN);
    APPEND_LITERAL(out, BEFORE_MAC);
    if (out->failed)
        return;
    compute_mac(mac, key, bytes_of(out->data + start, out->len - start));
    memcpy(head->link, mac, CHAIN_LINK_LEN);
    buffer_append(out, mac, sizeof mac);
    APPEND_LITERAL(out, AFTER_MAC "\n");
}

/* These three take from the end of the line. */
static bool take_field(struct bytes *line, char *field, size_t len)
{
    if (line->len < len)
        return false;
    line->len -= len;
    memcpy(field, line->data + line->len, len);
    return true;
}

static bool take_literal(struct bytes *line, const char *text)
{
    size_t len = strlen(text);

    if (line->len < len)
        return false;
    line->len -= len;
    return memcmp(line->data + line->len, text, len) == 0;
}

static bool take_number(struct bytes *line, uint64_t *number)
{
    size_t digits = 0;

    for (uint64_t unit = 1; line->len > 0 && digits < SEQ_DIGITS_MAX; unit *= 10, digits++) {
        uint8_t c = line->data[line->len - 1];

        if (c < '0' || c > '9')
            break;
        *number += unit * (uint64_t)(c - '0');
        line->len--;
    }
    return digits > 0;
}

static uint32_t first_number(struct bytes line)
{
    const uint8_t *colon = memchr(line.data, ':', line.len);
    size_t start = colon == NULL ? line.len : (size_t)(colon + 1 - line.data);
    uint32_t number = 0;

    for (size_t i = start; i < line.len && i < start + FORMAT_DIGITS_MAX && line.data[i] >= '0' &&
                           line.data[i] <= '9';
         i++)
        number = 10 * number + (uint32_t)(line.data[i] - '0');
    return number;
}

bool chain_read(struct chain_entry *entry, const struct chain_key *key, struct bytes line)
{
    char found[MAC_LEN];
    char expected[MAC_LEN];

    *entry = (struct chain_entry){ 0 };
    if (!take_literal(&line, AFTER_MAC) || !take_field(&line, found, sizeof found))
        return false;
    compute_mac(expected, key, line);
    entry->format = first_number(line);
    memcpy(entry->head.link, found, CHAIN_LINK_LEN);
    return sodium_memcmp(found, expected, sizeof found) == 0 && take_literal(&line, BEFORE_MAC) &&
           take_field(&line, entry->prev, CHAIN_LINK_LEN) && take_literal(&line, BEFORE_PREV) &&
           take_number(&line, &entry->head.seq) && take_literal(&line, BEFORE_SEQ) &&
           take_field(&line, entry->head.id, CHAIN_ID_LEN) && take_literal(&line, BEFORE_ID);
}

enum status chain_check_format(const struct chain_entry *entry, const char *file,
                               struct problem *problem)
{
    if (entry->format <= AUDIT_FORMAT)
        return ST_OK;
    return FAIL(problem, ST_UNSUPPORTED,
                "%s has format %" PRIu32 " and this program reads format %d; use a newer Sealwax",
                file, entry->format, AUDIT_FORMAT);
}
