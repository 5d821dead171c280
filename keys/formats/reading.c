#include "keys/formats/reading.h"

#include "core/base/ct.h"
#include "core/der/ber.h"
#include "core/rsa/keygen.h"
#include "keys/formats/text.h"

struct held_memory {
    struct held_memory *next;
    uint8_t data[];
};

uint8_t *reading_take(struct key_reading *reading, size_t size)
{
    struct held_memory *held = locked_alloc(sizeof *held + size, reading->problem);

    if (held == NULL)
        return NULL;
    held->next = reading->held;
    reading->held = held;
    return held->data;
}

void reading_release(struct key_reading *reading)
{
    while (reading->held != NULL) {
        struct held_memory *next = reading->held->next;

        locked_free(reading->held);
        reading->held = next;
    }
}

enum status reading_base64(struct key_reading *reading, struct bytes text, struct bytes *out)
{
    size_t len = text_base64_size(text);
    uint8_t *data;

    if (len == 0)
        return FAIL(reading->problem, ST_MALFORMED,
                    "the key file is damaged: its base64 has a stray or missing character");
    if ((data = reading_take(reading, len)) == NULL)
        return reading->problem->status;
    text_decode_base64(data, text);
    *out = bytes_of(data, len);
    return ST_OK;
}

enum status reading_octets(struct key_reading *reading, struct bytes *in, uint8_t tag,
                           struct bytes *out, const char *structure)
{
    struct der_writer joined = der_writer_measuring();
    struct bytes measured = *in;
    uint8_t *data;

    if (ber_read(in, tag, out))
        return ST_OK;
    if (!ber_read_octets(&measured, tag, &joined))
        return FAIL_DAMAGED(reading->problem, structure);
    if ((data = reading_take(reading, joined.len)) == NULL)
        return reading->problem->status;
    joined = der_writer_into(data, joined.len);
    if (!ber_read_octets(in, tag, &joined))
        return FAIL_DAMAGED(reading->problem, structure);
    *out = bytes_of(data, joined.len);
    return ST_OK;
}

bool reading_fit_number(uint8_t *out, size_t size, struct bytes number)
{
    uint64_t excess = 0;

    memset(out, 0, size);
    for (size_t i = 0; i < number.len; i++) {
        if (number.len - i > size)
            excess |= number.data[i];
        else
            out[size - (number.len - i)] = number.data[i];
    }
    excess = ~ct_is_zero(excess);
    CT_PUBLIC(&excess, sizeof excess); /* the caller is told */
    return excess == 0;
}

enum status reading_set_scalar(struct key_reading *reading, struct bytes number, size_t size)
{
    uint8_t *scalar = reading_take(reading, size);

    if (scalar == NULL)
        return reading->problem->status;
    if (!reading_fit_number(scalar, size, number))
        return FAIL(reading->problem, ST_BAD_KEY, "the private key is too long for its curve");
    reading->numbers.private_value = bytes_of(scalar, size);
    return ST_OK;
}

enum status reading_complete_rsa(struct key_reading *reading)
{
    enum status st;

    if (!rsa_public_parts_valid(&reading->numbers.rsa))
        return ST_OK; /* the family's check comes next, and says what is wrong with n or e */
    if ((st = rsa_recover_parts(reading->workspace, &reading->numbers.rsa)) == ST_BAD_KEY)
        return FAIL(reading->problem, st,
                    "the RSA key's n, e and d do not fit together, or it is a multi-prime key");
    if (st != ST_OK)
        return FAIL(reading->problem, st, "could not find the RSA key's primes (%s)",
                    status_code(st));
    return ST_OK;
}

enum status reading_refuse_password(struct key_reading *reading)
{
    if (reading->password.len == 0)
        return FAIL(reading->problem, ST_PASSWORD_NEEDED,
                    "the key file is encrypted: send its password in the X-Key-Password header");
    return FAIL(reading->problem, ST_WRONG_PASSWORD,
                "the password is wrong (it is read as UTF-8), or the key file is damaged");
}
