#include "client/lib/keys.h"

#include "client/lib/members.h"
#include "core/base/encoding.h"
#include "core/der/der.h"

#define PAGE_SIZE 1000

/* Moves the query on to the next page, if there is one. */
static enum status take_page(json_t *keys, json_t *query, const json_t *page, bool *more,
                             struct problem *problem)
{
    const char *next = text_of(page, "next");

    *more = next[0] != '\0';
    if (json_array_extend(keys, json_object_get(page, "keys")) != 0 ||
        (*more && strcmp(next, text_of(query, "after")) <= 0))
        return FAIL_STRANGE_REPLY(problem);
    return member_set(query, "after", json_string(next), problem);
}

enum status keys_list(json_t **out, struct connection *connection, const struct settings *settings,
                      struct problem *problem)
{
    struct request request = { "GET", "keys", .query = json_pack("{si}", "limit", PAGE_SIZE) };
    json_t *keys = json_array();
    enum status st = keys == NULL || request.query == NULL ? FAIL_NO_MEMORY(problem) : ST_OK;

    for (bool more = true; st == ST_OK && more;) {
        struct reply reply;

        if ((st = connection_send(connection, settings, &request, &reply, problem)) == ST_OK)
            st = take_page(keys, request.query, reply.json, &more, problem);
        reply_free(&reply);
    }
    *out = st == ST_OK ? json_incref(keys) : NULL;
    json_decref(keys);
    json_decref(request.query);
    return st;
}

bool version_public_der(struct buffer *out, const json_t *version)
{
    const char *start = strchr(text_of(version, "public_key"), '\n');
    const char *end = start == NULL ? NULL : strstr(start, "-----END");
    size_t len = 0;

    if (end == NULL)
        return false;
    struct bytes text = bytes_of(start, (size_t)(end - start));
    uint8_t *room = buffer_reserve(out, base64_decoded_max(text.len));
    if (room == NULL || base64_decode(room, &len, text) != ST_OK)
        return false;
    out->len += len;
    return true;
}

bool public_der_split(struct bytes der, struct bytes *parameters, struct bytes *bits)
{
    struct bytes info;
    struct bytes oid;

    return der_read_whole(der, DER_SEQUENCE, &info) && der_read(&info, DER_SEQUENCE, parameters) &&
           der_read(parameters, DER_OID, &oid) && der_read_bits(&info, DER_BIT_STRING, bits);
}

bool padding_recovers(const char *padding)
{
    return strncmp(padding, "iso9796", strlen("iso9796")) == 0;
}
