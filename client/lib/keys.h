/* The daemon's key objects. */
#pragma once

#include "client/lib/connection.h"

/* All that the token may read, page after page, as an array. */
MUST_CHECK enum status keys_list(json_t **out, struct connection *connection,
                                 const struct settings *settings, struct problem *problem);

/* Appends the SubjectPublicKeyInfo of an item of a key's `versions`. */
MUST_CHECK bool version_public_der(struct buffer *out, const json_t *version);

/* Splits one into the algorithm's parameters, which may be empty, and the key's bits. */
MUST_CHECK bool public_der_split(struct bytes der, struct bytes *parameters, struct bytes *bits);

/* Whether a padding of this name carries the message in the signature. */
bool padding_recovers(const char *padding);
