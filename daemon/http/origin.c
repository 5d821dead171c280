#include "daemon/http/origin.h"

#include <strings.h>

/* Enough for hex, UUIDs, base64 and the common tracing formats; nothing that needs quoting. */
#define REQUEST_ID_ALPHABET "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.:=+/@"

struct forwarding {
    const struct proxies *proxies;
    bool has_client;
    struct in6_addr client;
    unsigned request_ids;
};

/* Some proxies write 192.0.2.1:443 or [2001:db8::1]:443. */
static struct bytes without_port(struct bytes hop)
{
    const uint8_t *bracket = memchr(hop.data, ']', hop.len);
    const uint8_t *colon = memchr(hop.data, ':', hop.len);

    if (hop.data[0] == '[' && bracket != NULL)
        return bytes_of(hop.data + 1, (size_t)(bracket - hop.data) - 1);
    if (colon != NULL && colon == memrchr(hop.data, ':', hop.len))
        return bytes_of(hop.data, (size_t)(colon - hop.data));
    return hop;
}

/*
 * Each proxy appends its own peer, so the client is the last hop that is not a trusted proxy.
 * Whatever stands before that hop, or before one that cannot be read, is anyone's invention.
 */
static void add_hops(struct forwarding *forwarding, const char *list)
{
    for (struct bytes hop = address_list_next(&list); hop.len > 0; hop = address_list_next(&list)) {
        struct in6_addr address;

        if (!address_parse(&address, without_port(hop))) {
            forwarding->has_client = false;
        } else if (!forwarding->has_client || !proxies_include(forwarding->proxies, &address)) {
            forwarding->has_client = true;
            forwarding->client = address;
        }
    }
}

static enum MHD_Result read_header(void *context, enum MHD_ValueKind kind, const char *name,
                                   const char *value)
{
    struct forwarding *forwarding = context;

    (void)kind;
    if (value != NULL && strcasecmp(name, "X-Forwarded-For") == 0)
        add_hops(forwarding, value);
    forwarding->request_ids += strcasecmp(name, "X-Request-Id") == 0;
    return MHD_YES;
}

static bool is_trusted(const struct proxies *proxies, const struct peer *peer)
{
    struct in6_addr address;

    if (strcmp(peer->address, "unix") == 0)
        return proxies->unix_sockets;
    return proxies->count > 0 && address_parse(&address, bytes_of_string(peer->address)) &&
           proxies_include(proxies, &address);
}

void origin_find(struct origin *out, const struct loop *loop, const struct peer *peer,
                 const struct exchange *exchange)
{
    struct forwarding forwarding = { .proxies = loop->settings.proxies };

    *out = (struct origin){ 0 };
    memcpy(out->client, peer->address, sizeof out->client);
    if (!is_trusted(forwarding.proxies, peer) ||
        MHD_get_connection_values(exchange->connection, MHD_HEADER_KIND, read_header, &forwarding) <
            0)
        return;
    if (forwarding.has_client)
        address_format(out->client, &forwarding.client);

    /* Of two, one may be the client's own. */
    struct bytes id = exchange_header(exchange, "X-Request-Id");
    if (forwarding.request_ids == 1 && id.len > 0 && id.len <= REQUEST_ID_MAX &&
        strspn((const char *)id.data, REQUEST_ID_ALPHABET) == id.len)
        memcpy(out->request_id, id.data, id.len);
}
