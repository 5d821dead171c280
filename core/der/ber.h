/*
 * A reader of BER (X.690), for the wrappers that streaming writers put around DER: lengths may be
 * indefinite or longer than needed, and strings may come in pieces. Otherwise as der.h.
 */
#pragma once

#include "core/der/writer.h"

#define BER_DEPTH_MAX 24

/* `contents` leaves out the two zero bytes that end an indefinite length. */
MUST_CHECK bool ber_read_any(struct bytes *in, uint8_t *tag, struct bytes *contents);
MUST_CHECK bool ber_read(struct bytes *in, uint8_t tag, struct bytes *contents);
MUST_CHECK bool ber_read_whole(struct bytes in, uint8_t tag, struct bytes *contents);

/* Appends to `out` the bytes of an OCTET STRING, whole or in pieces. `tag` is its primitive tag. */
MUST_CHECK bool ber_read_octets(struct bytes *in, uint8_t tag, struct der_writer *out);
