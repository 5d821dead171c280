/* One import under way: its inputs, its result, and the locked memory that it has taken. */
#pragma once

#include "keys/formats/import.h"
#include "keys/types/numbers.h"

struct key_reading {
    struct bytes password; /* empty when none was given */
    struct workspace *workspace;
    struct problem *problem;
    uint64_t steps_spent; /* on key derivation: see password/kdf.h */
    struct held_memory *held;

    /* The result. It points into the file, the held memory or the scratch. */
    struct key_numbers numbers;
};

/* Zeroed, locked bytes that last until reading_release. Or NULL, with a problem. */
MUST_CHECK uint8_t *reading_take(struct key_reading *reading, size_t size);
void reading_release(struct key_reading *reading);

/* Decodes base64 as text.h reads it. */
MUST_CHECK enum status reading_base64(struct key_reading *reading, struct bytes text,
                                      struct bytes *out);

/* Takes a BER OCTET STRING off `in` and joins its pieces. `structure` names it in a refusal. */
MUST_CHECK enum status reading_octets(struct key_reading *reading, struct bytes *in, uint8_t tag,
                                      struct bytes *out, const char *structure);

/* Writes a secret big-endian number in exactly `size` bytes. False if it is too large. */
MUST_CHECK bool reading_fit_number(uint8_t *out, size_t size, struct bytes number);

/* Sets the private value to a number that is fitted so. */
MUST_CHECK enum status reading_set_scalar(struct key_reading *reading, struct bytes number,
                                          size_t size);

/* Derives the other parts of an RSA key from n, e and d. */
MUST_CHECK enum status reading_complete_rsa(struct key_reading *reading);

/* Says that the password is missing or wrong. */
MUST_CHECK enum status reading_refuse_password(struct key_reading *reading);
