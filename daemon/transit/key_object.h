/* A key as Transit shows it. */
#pragma once

#include "daemon/http/exchange.h"

enum public_form {
    PUBLIC_DEFAULT, /* PEM for RSA and ECDSA, else PUBLIC_RAW */
    PUBLIC_PEM,
    PUBLIC_DER, /* in base64 */
    PUBLIC_RAW, /* base64 of the bare key, for those that are neither RSA nor ECDSA */
};

bool transit_has_raw_form(const struct key_type *type);

/* In an export, ECDSA's PEM lacks its final newline. */
void transit_emit_public_key(struct buffer *out, const char *name, const struct key_material *key,
                             enum public_form form, bool exported);

/*
 * The versions from min_decryption_version to latest_version. One that is published ahead of its
 * turn is left out: Transit's clients take the highest for the one that signs.
 */
struct version_range {
    uint32_t first, last;
};
struct version_range transit_versions(const struct key *key);

/* A version's number as the name of a member. */
struct version_name {
    char text[sizeof "4294967295"];
};
struct version_name transit_version_member(uint32_t number);

/* Ends a handler: the key, which it releases, is the reply if all went well. */
MUST_CHECK enum status transit_reply_with_key(struct exchange *exchange, enum status st,
                                              const struct key *key);
