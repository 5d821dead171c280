/* The hash route, which uses no key. */
#include "daemon/json/emit.h"
#include "daemon/transit/envelope.h"
#include "daemon/transit/loose.h"
#include "daemon/transit/names.h"
#include "daemon/transit/transit.h"

static enum status reply_with_sum(struct exchange *exchange, const struct hash *hash, bool in_hex)
{
    const struct members body = exchange_members(exchange);
    uint8_t sum[HASH_SIZE_MAX];
    struct buffer input = { 0 };
    enum status st = loose_base64(&body, "input", &input);

    if (st == ST_OK) {
        hash_bytes(hash, sum, buffer_bytes(&input));
        (in_hex ? emit_hex : emit_base64)(envelope_open(exchange), "sum",
                                          bytes_of(sum, hash->size));
        envelope_close(exchange);
    }
    buffer_free(&input);
    return st;
}

static enum status hash_input(struct exchange *exchange)
{
    static const char *const known[] = { "input", "algorithm", "format", NULL };
    const struct members body = exchange_members(exchange);
    const char *name = "sha2-256";
    const char *format = "hex";
    enum status st = ST_OK;

    if ((st = loose_string(&body, "algorithm", &name)) != ST_OK ||
        (st = loose_string(&body, "format", &format)) != ST_OK)
        return st;
    if (json_object_get(body.object, "input") == NULL)
        return FAIL(body.problem, ST_BAD_REQUEST, "\"input\" is required");
    if (strcmp(format, "hex") != 0 && strcmp(format, "base64") != 0)
        return FAIL(body.problem, ST_BAD_REQUEST, "\"format\" must be hex or base64");

    const struct hash *hash =
        transit_hash_find(exchange->path.part[0][0] != '\0' ? exchange->path.part[0] : name);
    if (hash == NULL || hash == &hash_sha1 || hash == &hash_none)
        return FAIL(body.problem, ST_BAD_REQUEST,
                    "the algorithm must be sha2- or sha3- followed by 224, 256, 384 or 512");
    envelope_survey(exchange, &body, known);
    return reply_with_sum(exchange, hash, strcmp(format, "hex") == 0);
}

const struct route transit_hash_routes[] = {
    { "POST", "hash", "hash", ALLOW_ANY, .handle = hash_input },
    { "POST", "hash/*", "hash", ALLOW_ANY, .handle = hash_input },
    { 0 },
};
