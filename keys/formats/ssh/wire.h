/* Keys in SSH's binary encoding (RFC 4251, section 5). Only lengths and names steer a branch. */
#pragma once

#include "keys/formats/reading.h"

MUST_CHECK bool ssh_read_uint32(struct bytes *in, uint32_t *value);
MUST_CHECK bool ssh_read_string(struct bytes *in, struct bytes *value);

/* A string that is no secret: a name, a salt or a part of the public key. */
MUST_CHECK bool ssh_read_public_string(struct bytes *in, struct bytes *value);

/* A whole public key, or the key of an OpenSSH certificate. */
MUST_CHECK enum status ssh_read_public_key(struct key_numbers *out, struct bytes in,
                                           struct problem *problem);

/* The private key at the front of `in`, into the reading's numbers. */
MUST_CHECK enum status ssh_read_private_key(struct key_reading *reading, struct bytes in);
