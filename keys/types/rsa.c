/* The RSA family. Its keys are encoded as in RFC 8017, appendix A.1. */
#include <stdlib.h>

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "core/bignum/limbs.h"
#include "core/rsa/keygen.h"
#include "core/rsa/rsa.h"
#include "keys/types/material.h"
#include "keys/types/numbers.h"

#define SIGNING_BITS_MIN 2048
#define VERIFYING_BITS_MIN 1024
#define PRIME_BITS_MIN 256 /* the elliptic curve method finds smaller factors of any n */
#define NEW_KEY_EXPONENT 65537
#define NEW_KEY_EXPONENT_BITS 17

enum {
    VERSION_TWO_PRIME,
    VERSION_MULTI_PRIME
};

static const struct bytes rsa_encryption = DER_LITERAL("\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01");

static enum status settle_salt(const struct key_material *key, enum purpose purpose,
                               struct sig_choices *choices, struct problem *problem)
{
    struct sig_options *options = &choices->options;
    int limit = rsa_salt_max(key->public_key, options);
    /* With message recovery, nothing in the block shows where the salt begins. */
    bool finds_salt = purpose == PURPOSE_VERIFY && options->padding == PADDING_PSS;
    int salt = finds_salt ? SALT_ANY : SALT_HASH;

    if (choices_have(choices, OPTION_SALT_LENGTH))
        salt = options->salt_length;
    if (limit < 0)
        return FAIL(problem, ST_BAD_REQUEST, "%s is too long for %s with a key of %u bits",
                    options->hash->name, padding_names[options->padding], key->type.variant);
    if (salt == SALT_ANY && finds_salt) {
        options->salt_length = SALT_ANY;
        choices->set &= ~OPTION_BIT(OPTION_SALT_LENGTH);
        return ST_OK;
    }
    if (salt == SALT_HASH)
        salt = (int)options->hash->size;
    else if (salt == SALT_MAX)
        salt = limit;
    if (salt < 0 || salt > limit)
        return FAIL(problem, ST_BAD_REQUEST,
                    "salt_length %d does not fit: with %s and a key of %u bits it is 0 to %d", salt,
                    options->hash->name, key->type.variant, limit);
    options->salt_length = salt;
    choices->set |= OPTION_BIT(OPTION_SALT_LENGTH);
    return ST_OK;
}

static enum status settle_trailer(struct sig_choices *choices, struct problem *problem)
{
    struct sig_options *options = &choices->options;

    if (!choices_have(choices, OPTION_TRAILER))
        options->trailer = TRAILER_IMPLICIT;
    if (options->trailer == TRAILER_EXPLICIT && options->hash->iso_id == 0)
        return FAIL(problem, ST_BAD_REQUEST,
                    "the explicit trailer has no identifier for %s; use the implicit trailer, or "
                    "a SHA-2 hash",
                    options->hash->name);
    choices->set |= OPTION_BIT(OPTION_TRAILER);
    return ST_OK;
}

static enum status settle(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem)
{
    struct sig_options *options = &choices->options;
    enum status st;

    if (!choices_have(choices, OPTION_HASH))
        options->hash = &hash_sha256;
    if (!choices_have(choices, OPTION_PADDING))
        options->padding = PADDING_PKCS1;
    choices->set |= OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING);
    choices->form = padding_recovers(options->padding) ? INPUT_RECOVERABLE : INPUT_DIGEST;

    if (choices->form == INPUT_DIGEST && choices_have(choices, OPTION_TRAILER))
        return FAIL(problem, ST_BAD_REQUEST, "trailer does not apply to the padding %s",
                    padding_names[options->padding]);
    if (choices->form == INPUT_RECOVERABLE && (st = settle_trailer(choices, problem)) != ST_OK)
        return st;
    if (options->padding == PADDING_PSS || options->padding == PADDING_ISO9796_2)
        return settle_salt(key, purpose, choices, problem);
    if (choices_have(choices, OPTION_SALT_LENGTH))
        return FAIL(problem, ST_BAD_REQUEST,
                    "salt_length does not apply to the padding %s; leave it out%s",
                    padding_names[options->padding],
                    options->padding == PADDING_PKCS1 ? ", or set padding to pss" : "");
    return ST_OK; /* every hash fits the unsalted paddings from VERIFYING_BITS_MIN up */
}

/* An imported key may have an exponent as long as n, or one prime much longer than the other. */
static unsigned weight(const struct key_material *key, enum purpose purpose)
{
    const struct rsa_public_key *public_key = key->public_key;
    const struct rsa_private_key *private_key = key->private_key;

    if (purpose == PURPOSE_VERIFY || private_key == NULL)
        return (unsigned)((public_key->e_bits + NEW_KEY_EXPONENT_BITS - 1) / NEW_KEY_EXPONENT_BITS);

    /* Both halves take the cube of the longer prime. Blinding and the check each raise to e. */
    uint64_t bits = public_key->bits;
    uint64_t padded = 2 * (uint64_t)private_key->prime_bits;
    return (unsigned)(padded * padded * padded / (bits * bits * bits) +
                      6 * public_key->e_bits / bits);
}

static unsigned bit_count(struct bytes number)
{
    for (size_t i = 0; i < number.len; i++)
        if (number.data[i] != 0)
            return (unsigned)(number.len - i) * 8 + 24 - (unsigned)__builtin_clz(number.data[i]);
    return 0;
}

static enum status check_size(const struct key_numbers *numbers, struct problem *problem)
{
    unsigned least = numbers->has_private ? SIGNING_BITS_MIN : VERIFYING_BITS_MIN;

    if (numbers->variant < least)
        return FAIL(problem, ST_KEY_SIZE,
                    "the RSA key is too small: it has %u bits, and a key that %s needs at least %u",
                    numbers->variant, numbers->has_private ? "signs" : "only verifies", least);
    if (numbers->variant > RSA_BITS_MAX)
        return FAIL(problem, ST_KEY_SIZE,
                    "the RSA key is too large: it has %u bits, and the limit is %d",
                    numbers->variant, RSA_BITS_MAX);
    return ST_OK;
}

/* Puts the core's answer into words. */
static enum status explain(enum status st, const char *why, struct problem *problem)
{
    if (st == ST_OK)
        return ST_OK;
    if (st == ST_BAD_KEY)
        return FAIL(problem, st, "the RSA key's numbers do not fit together: %s", why);
    return FAIL(problem, st, "could not work out the RSA key (%s)", status_code(st));
}

static enum status generate(struct key_numbers *numbers, struct workspace *workspace,
                            struct problem *problem)
{
    enum status st = check_size(numbers, problem);

    if (st != ST_OK)
        return st;
    st = rsa_generate(workspace, &numbers->rsa, numbers->variant, NEW_KEY_EXPONENT);
    if (st != ST_OK)
        return FAIL(problem, st, "could not make an RSA key of %u bits (%s)", numbers->variant,
                    status_code(st));
    return ST_OK;
}

static enum status new_public_key(void **out, const struct rsa_parts *parts,
                                  struct workspace *workspace, struct problem *problem)
{
    if (bit_count(parts->e) > bit_count(parts->n))
        return explain(ST_BAD_KEY, "e is larger than n", problem);
    if ((*out = calloc(1, rsa_public_key_size(parts))) == NULL)
        return FAIL_NO_MEMORY(problem);
    return explain(rsa_public_key_init(*out, parts, &workspace->scratch),
                   "n and e must be odd, with e at least 3 and below n", problem);
}

static enum status check(struct key_numbers *numbers, struct workspace *workspace,
                         struct problem *problem)
{
    const char *why = "its parts disagree";
    void *trial = NULL;
    enum status st;

    numbers->variant = bit_count(numbers->rsa.n);
    if ((st = check_size(numbers, problem)) != ST_OK)
        return st;
    st = new_public_key(&trial, &numbers->rsa, workspace, problem);
    free(trial);
    if (st != ST_OK || !numbers->has_private)
        return st;
    if ((st = rsa_check_parts(workspace, &numbers->rsa, &why)) != ST_OK)
        return explain(st, why, problem);
    if (number_public_bits(numbers->rsa.p) < PRIME_BITS_MIN ||
        number_public_bits(numbers->rsa.q) < PRIME_BITS_MIN)
        return FAIL(problem, ST_KEY_SIZE,
                    "one of the RSA key's primes has under %d bits, so the private key can be "
                    "worked out from the public one; make a new key",
                    PRIME_BITS_MIN);
    return ST_OK;
}

static enum status load(struct key_material *key, const struct key_numbers *numbers,
                        struct workspace *workspace, struct problem *problem)
{
    const struct rsa_parts *parts = &numbers->rsa;
    enum status st;

    key->signature_max = (numbers->variant + 7) / 8;
    st = new_public_key(&key->public_key, parts, workspace, problem);
    if (st != ST_OK || !numbers->has_private)
        return st;
    if ((key->private_key = locked_alloc(rsa_private_key_size(parts), problem)) == NULL)
        return problem->status;
    st = rsa_private_key_init(key->private_key, key->public_key, parts, &workspace->scratch);
    return explain(st, "its private parts are out of range", problem);
}

/* RFC 3279 wants NULL for the parameters, but some writers leave them out. */
static bool read_algorithm(struct key_numbers *numbers, struct bytes oid, struct bytes parameters)
{
    (void)numbers;
    return bytes_equal(oid, rsa_encryption) &&
           (parameters.len == 0 || (der_read_null(&parameters) && parameters.len == 0));
}

static bool read_n_and_e(struct key_numbers *numbers, struct bytes *in)
{
    struct rsa_parts *parts = &numbers->rsa;

    if (!der_read_unsigned(in, &parts->n) || !der_read_unsigned(in, &parts->e))
        return false;
    CT_PUBLIC(parts->n.data, parts->n.len); /* the public key */
    CT_PUBLIC(parts->e.data, parts->e.len); /* likewise */
    numbers->variant = bit_count(parts->n);
    return true;
}

static enum status read_public(struct key_numbers *numbers, struct bytes in,
                               struct problem *problem)
{
    if (!der_read_whole(in, DER_SEQUENCE, &in) || !read_n_and_e(numbers, &in) || in.len != 0)
        return FAIL_DAMAGED(problem, "RSA public key");
    return ST_OK;
}

static enum status read_private(struct key_numbers *numbers, struct bytes in,
                                struct problem *problem)
{
    struct rsa_parts *parts = &numbers->rsa;
    uint32_t version;

    if (!der_read_whole(in, DER_SEQUENCE, &in) || !der_read_uint32(&in, &version))
        return FAIL_DAMAGED(problem, "RSA private key");
    if (version == VERSION_MULTI_PRIME)
        return FAIL(problem, ST_UNSUPPORTED,
                    "multi-prime RSA keys are not supported: a key must have two primes");
    if (version != VERSION_TWO_PRIME || !read_n_and_e(numbers, &in) ||
        !der_read_unsigned(&in, &parts->d) || !der_read_unsigned(&in, &parts->p) ||
        !der_read_unsigned(&in, &parts->q) || !der_read_unsigned(&in, &parts->dp) ||
        !der_read_unsigned(&in, &parts->dq) || !der_read_unsigned(&in, &parts->qinv) || in.len != 0)
        return FAIL_DAMAGED(problem, "RSA private key");
    numbers->has_private = true;
    return ST_OK;
}

static void write_algorithm(struct der_writer *out, const struct key_numbers *numbers)
{
    (void)numbers;
    der_write(out, DER_OID, rsa_encryption);
    der_write_null(out);
}

static void write_public(struct der_writer *out, const struct key_numbers *numbers)
{
    size_t key = der_open(out, DER_SEQUENCE);

    der_write_unsigned(out, numbers->rsa.n);
    der_write_unsigned(out, numbers->rsa.e);
    der_close(out, key);
}

static void write_private(struct der_writer *out, const struct key_numbers *numbers)
{
    const struct rsa_parts *rsa = &numbers->rsa;
    const struct bytes parts[] = { rsa->n, rsa->e,  rsa->d,  rsa->p,
                                   rsa->q, rsa->dp, rsa->dq, rsa->qinv };
    size_t key = der_open(out, DER_SEQUENCE);

    der_write_uint32(out, VERSION_TWO_PRIME);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        der_write_unsigned(out, parts[i]);
    der_close(out, key);
}

/* RFC 7518, 6.3.1. Numbers that were read from DER have no leading zeros, as it demands. */
static void write_jwk_members(struct buffer *out, const struct key_numbers *numbers)
{
    buffer_append_string(out, "\"e\":\"");
    base64_append(out, numbers->rsa.e, BASE64_URL);
    buffer_append_string(out, "\",\"kty\":\"RSA\",\"n\":\"");
    base64_append(out, numbers->rsa.n, BASE64_URL);
    buffer_append_string(out, "\"");
}

const struct key_family key_family_rsa = {
    .name = "RSA",
    .options = OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING) |
               OPTION_BIT(OPTION_SALT_LENGTH) | OPTION_BIT(OPTION_TRAILER),
    .settle = settle,
    .sign = rsa_sign,
    .verify = rsa_verify,
    .weight = weight,
    .generate = generate,
    .check = check,
    .load = load,
    .read_algorithm = read_algorithm,
    .read_public = read_public,
    .read_private = read_private,
    .write_algorithm = write_algorithm,
    .write_public = write_public,
    .write_private = write_private,
    .write_jwk_members = write_jwk_members,
};
