/*
 * The two wrappers that every family shares, and in which keys are kept: SubjectPublicKeyInfo
 * (RFC 5280, 4.1) and PKCS#8 (RFC 5958). Reading checks the form, not the numbers.
 */
#pragma once

#include "keys/types/numbers.h"

MUST_CHECK enum status spki_read(struct key_numbers *out, struct bytes der,
                                 struct problem *problem);
MUST_CHECK enum status pkcs8_read(struct key_numbers *out, struct bytes der,
                                  struct problem *problem);

void spki_write(struct der_writer *out, const struct key_numbers *numbers);

/* Always version 1, with no attributes. */
void pkcs8_write(struct der_writer *out, const struct key_numbers *numbers);
