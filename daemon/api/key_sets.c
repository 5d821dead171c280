/* Routes that serve public keys as JWK Sets. */
#include "daemon/api/api.h"
#include "daemon/jose/key_set.h"

static struct published_set published = { .mutex = PTHREAD_MUTEX_INITIALIZER };

static enum status finish_set(struct exchange *exchange, const char *audience, uint32_t lifetime)
{
    struct reply *reply = &exchange->reply;

    reply->cache_control = "";
    reply_add_header(reply, "Cache-Control", "%s, max-age=%u", audience, lifetime);
    return call_reserve(&exchange->call, reply->body.len);
}

static enum status show_key_set(struct exchange *exchange)
{
    const struct key *key = NULL;
    enum status st = call_find_key(&exchange->call, &key, ALLOW_READ, exchange->path.part[0]);

    if (st == ST_OK)
        st = finish_set(exchange, "private", key_set_of_key(&exchange->reply.body, key));
    key_release(key);
    return st;
}

static enum status show_published_set(struct exchange *exchange)
{
    struct service *service = exchange->call.service;

    reply_add_header(&exchange->reply, "Access-Control-Allow-Origin", "*");
    return finish_set(exchange, "public",
                      key_set_published(&exchange->reply.body, &published, service->ring));
}

const struct route key_set_routes[] = {
    { "GET", "/v1/keys/*/jwks", "key.read", ALLOW_READ, .names_key = true, .handle = show_key_set },
    { "GET", "/.well-known/jwks.json", .shows_keys = true, .handle = show_published_set },
    { 0 },
};
