#include "daemon/http/proxies.h"

#include <arpa/inet.h>
#include <stdlib.h>

#define SEPARATORS ", \t"
#define ADDRESS_BITS 128U
#define IPV4_BITS 32U
#define IPV4_OFFSET 12

bool address_parse(struct in6_addr *out, struct bytes text)
{
    char copy[INET6_ADDRSTRLEN] = "";

    if (text.len == 0 || text.len >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.len);
    *out = (struct in6_addr){ .s6_addr = { [IPV4_OFFSET - 2] = 0xff, 0xff } };
    return inet_pton(AF_INET, copy, out->s6_addr + IPV4_OFFSET) == 1 ||
           inet_pton(AF_INET6, copy, out) == 1;
}

void address_format(char out[static INET6_ADDRSTRLEN], const struct in6_addr *address)
{
    bool v4 = IN6_IS_ADDR_V4MAPPED(address);

    if (inet_ntop(v4 ? AF_INET : AF_INET6, address->s6_addr + (v4 ? IPV4_OFFSET : 0), out,
                  INET6_ADDRSTRLEN) == NULL)
        abort(); /* every address fits */
}

struct bytes address_list_next(const char **list)
{
    const char *word = *list + strspn(*list, SEPARATORS);
    size_t len = strcspn(word, SEPARATORS);

    *list = word + len;
    return bytes_of(word, len);
}

static bool range_includes(const struct address_range *range, const struct in6_addr *address)
{
    size_t whole = range->prefix_bits / 8;
    unsigned rest = range->prefix_bits % 8;

    return memcmp(range->first.s6_addr, address->s6_addr, whole) == 0 &&
           (rest == 0 ||
            (range->first.s6_addr[whole] ^ address->s6_addr[whole]) >> (8 - rest) == 0);
}

bool proxies_include(const struct proxies *proxies, const struct in6_addr *address)
{
    for (size_t i = 0; i < proxies->count; i++) {
        if (range_includes(&proxies->ranges[i], address))
            return true;
    }
    return false;
}

static bool parse_range(struct address_range *out, struct bytes text)
{
    const uint8_t *slash = memchr(text.data, '/', text.len);
    size_t address_len = slash == NULL ? text.len : (size_t)(slash - text.data);
    unsigned most = memchr(text.data, ':', address_len) == NULL ? IPV4_BITS : ADDRESS_BITS;
    unsigned bits = slash == NULL ? most : 0;

    if (!address_parse(&out->first, bytes_of(text.data, address_len)) ||
        address_len + 1 == text.len)
        return false;
    for (size_t i = address_len + 1; i < text.len; i++) {
        unsigned digit = text.data[i] - (unsigned)'0';

        if (digit > 9 || (bits = 10 * bits + digit) > most)
            return false;
    }
    out->prefix_bits = ADDRESS_BITS - most + bits;
    return true;
}

enum status proxies_parse(struct proxies *out, const char *list, struct problem *problem)
{
    *out = (struct proxies){ 0 };
    if (list == NULL)
        return ST_OK;
    for (struct bytes word = address_list_next(&list); word.len > 0;
         word = address_list_next(&list)) {
        if (bytes_equal(word, bytes_of_string("unix")))
            out->unix_sockets = true;
        else if (out->count == PROXY_RANGES_MAX)
            return FAIL(problem, ST_BAD_REQUEST, "--trusted-proxy takes at most %d ranges",
                        PROXY_RANGES_MAX);
        else if (!parse_range(&out->ranges[out->count++], word))
            return FAIL(problem, ST_BAD_REQUEST,
                        "--trusted-proxy takes addresses, ranges such as 10.0.0.0/8, and unix, "
                        "not \"%.*s\"",
                        (int)word.len, (const char *)word.data);
    }
    return ST_OK;
}
