/* The certificate and key for direct TLS. GnuTLS keeps its own copy of the key, in ordinary memory.
 */
#pragma once

#include "keys/memory/secret.h"

/* TLS 1.2 and 1.3, with forward secrecy and authenticated encryption only. */
#define TLS_PRIORITIES                                                                             \
    "SECURE128:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-KX-ALL:+ECDHE-ECDSA:+ECDHE-RSA:"               \
    "-CIPHER-ALL:+AES-128-GCM:+AES-256-GCM:+CHACHA20-POLY1305"

/* PEM text, each with a NUL after it. The certificate's file may hold the key as well. */
struct tls_files {
    struct secret *certificates;
    struct secret *key;
};

/* Checks them too, because libmicrohttpd would refuse them without a reason. Free them either way.
 */
MUST_CHECK enum status tls_files_read(struct tls_files *files, const char *certificate_path,
                                      const char *key_path, struct problem *problem);
void tls_files_free(struct tls_files *files);
