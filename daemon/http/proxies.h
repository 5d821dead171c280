/* The proxies whose word is taken for who a client is. */
#pragma once

#include <netinet/in.h>

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define PROXY_RANGES_MAX 64

/* IPv4 is held as IPv4-mapped IPv6 (RFC 4291, 2.5.5.2). */
struct address_range {
    struct in6_addr first;
    unsigned prefix_bits;
};

struct proxies {
    bool unix_sockets;
    size_t count;
    struct address_range ranges[PROXY_RANGES_MAX];
};

/* `list` holds addresses, CIDR ranges and "unix", between commas or blanks. NULL trusts nobody. */
MUST_CHECK enum status proxies_parse(struct proxies *out, const char *list,
                                     struct problem *problem);

bool proxies_include(const struct proxies *proxies, const struct in6_addr *address);

/* A bare IPv4 or IPv6 address. */
MUST_CHECK bool address_parse(struct in6_addr *out, struct bytes text);
void address_format(char out[static INET6_ADDRSTRLEN], const struct in6_addr *address);

/* Takes the next word of a list that is separated by commas or blanks; empty at the end. */
struct bytes address_list_next(const char **list);
