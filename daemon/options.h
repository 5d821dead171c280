/* The command line and the environment. */
#pragma once

#include "daemon/http/proxies.h"
#include "daemon/service/service.h"

struct options {
    struct service_options service;
    const char *backend;
    const char *listen; /* NULL: the default */
    const char *tls_cert, *tls_key;
    bool allow_plain_http;
    const char *transit_mount;
    const char *trusted_proxy;
    struct proxies proxies; /* as parsed */
    uint32_t http_threads;  /* 0: by the number of workers */
    uint32_t connections;
    uint32_t timeout;
    bool help;
    bool version;
};

/* An argument wins over SEALWAXD_<OPTION>. The strings stay where they are. */
MUST_CHECK enum status options_read(struct options *options, int argc, char *const argv[],
                                    struct problem *problem);

void options_append_help(struct buffer *out);
