/* The ML-DSA family. Its keys are encoded as in RFC 9881, and kept as their seed. */
#include "core/mldsa/mldsa.h"

#include <sodium.h>
#include <stdlib.h>

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "keys/types/material.h"
#include "keys/types/numbers.h"

/* A job takes long and shares nothing with its neighbours, so batches had better spread. */
#define GATHER 4

/* In the order of mldsa_sets. */
static const struct bytes identifiers[MLDSA_SET_COUNT] = {
    DER_LITERAL("\x60\x86\x48\x01\x65\x03\x04\x03\x11"),
    DER_LITERAL("\x60\x86\x48\x01\x65\x03\x04\x03\x12"),
    DER_LITERAL("\x60\x86\x48\x01\x65\x03\x04\x03\x13"),
};

static const struct mldsa_params *params_of(const struct key_numbers *numbers)
{
    return mldsa_set_by_variant(numbers->variant);
}

static enum status settle(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem)
{
    (void)key;
    (void)purpose;
    if (choices->options.context.len > MLDSA_CONTEXT_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "\"context\" has at most %d bytes, not %zu",
                    MLDSA_CONTEXT_MAX, choices->options.context.len);
    choices->set |= OPTION_BIT(OPTION_CONTEXT);
    choices->form = INPUT_MESSAGE;
    return ST_OK;
}

static struct bytes public_key_hash(const struct key_material *key)
{
    const struct mldsa_public_key *public_key = key->public_key;

    return bytes_of(public_key->tr, sizeof public_key->tr);
}

static enum status begin_mu(struct shake *shake, const struct key_material *key,
                            struct bytes context)
{
    return mldsa_mu_begin(shake, public_key_hash(key).data, context);
}

static enum status check_public(const struct key_numbers *numbers, struct problem *problem)
{
    const struct mldsa_params *params = params_of(numbers);

    if (numbers->public_value.len != params->public_size)
        return FAIL(problem, ST_BAD_KEY, "an %s public key has %zu bytes, not %zu", params->name,
                    params->public_size, numbers->public_value.len);
    return ST_OK;
}

static bool is_expansion(struct bytes stated, const struct mldsa_private_key *key, size_t size)
{
    bool same = stated.len == size && sodium_memcmp(stated.data, key, size) == 0;

    CT_PUBLIC(&same, sizeof same); /* the key is accepted or refused */
    return same;
}

/* Sets the public value, in the scratch. All that came beside the seed must follow from it. */
static enum status expand(struct mldsa_private_key *key, struct key_numbers *numbers,
                          struct workspace *workspace, struct problem *problem)
{
    const struct mldsa_params *params = params_of(numbers);
    uint8_t *encoded = scratch_take(&workspace->scratch, params->public_size);

    if (numbers->private_value.len != MLDSA_SEED_SIZE)
        return FAIL(problem, ST_BAD_KEY, "an ML-DSA seed has %d bytes, not %zu", MLDSA_SEED_SIZE,
                    numbers->private_value.len);
    if (key == NULL || encoded == NULL ||
        mldsa_derive(key, encoded, params, numbers->private_value.data, workspace) != ST_OK)
        return FAIL_NO_MEMORY(problem);
    if (numbers->expanded_value.data != NULL &&
        !is_expansion(numbers->expanded_value, key, params->private_size))
        return FAIL(problem, ST_BAD_KEY, "the ML-DSA expanded key does not come from its seed");
    if (numbers->public_value.len != 0 &&
        !bytes_equal(numbers->public_value, bytes_of(encoded, params->public_size)))
        return FAIL(problem, ST_BAD_KEY, "the ML-DSA public key does not come from its seed");
    numbers->public_value = bytes_of(encoded, params->public_size);
    return ST_OK;
}

static enum status check(struct key_numbers *numbers, struct workspace *workspace,
                         struct problem *problem)
{
    if (!numbers->has_private)
        return check_public(numbers, problem);
    return expand(scratch_take(&workspace->scratch, params_of(numbers)->private_size), numbers,
                  workspace, problem);
}

static enum status generate(struct key_numbers *numbers, struct workspace *workspace,
                            struct problem *problem)
{
    enum status st = key_numbers_draw_seed(numbers, MLDSA_SEED_SIZE, workspace, problem);

    return st != ST_OK ? st : check(numbers, workspace, problem);
}

static enum status load(struct key_material *key, const struct key_numbers *numbers,
                        struct workspace *workspace, struct problem *problem)
{
    const struct mldsa_params *params = params_of(numbers);
    struct key_numbers whole = *numbers;
    size_t mark = workspace->scratch.used;

    key->signature_max = params->signature_size;
    key->public_key =
        aligned_alloc(_Alignof(struct mldsa_public_key), mldsa_public_key_size(params));
    if (key->public_key == NULL)
        return FAIL_NO_MEMORY(problem);
    if (numbers->has_private &&
        (key->private_key = locked_alloc(params->private_size, problem)) == NULL)
        return problem->status;

    enum status st = numbers->has_private ? expand(key->private_key, &whole, workspace, problem)
                                          : check_public(numbers, problem);
    if (st == ST_OK)
        mldsa_public_key_init(key->public_key, params, whole.public_value.data, workspace);
    scratch_release(&workspace->scratch, mark);
    return st;
}

static bool read_algorithm(struct key_numbers *numbers, struct bytes oid, struct bytes parameters)
{
    for (size_t i = 0; i < MLDSA_SET_COUNT; i++) {
        if (bytes_equal(oid, identifiers[i])) {
            numbers->variant = mldsa_sets[i].variant;
            return parameters.len == 0;
        }
    }
    return false;
}

static enum status read_public(struct key_numbers *numbers, struct bytes in,
                               struct problem *problem)
{
    numbers->public_value = in;
    return check_public(numbers, problem);
}

/* RFC 9881, section 6: the seed, the expanded key, or both. */
static enum status read_private(struct key_numbers *numbers, struct bytes in,
                                struct problem *problem)
{
    struct bytes both;

    numbers->has_private = true;
    if (in.len == MLDSA_SEED_SIZE) { /* bare, as libraries wrote it before the RFC */
        numbers->private_value = in;
        return ST_OK;
    }
    if (der_read_whole(in, DER_CONTEXT(0), &numbers->private_value) ||
        (der_read_whole(in, DER_SEQUENCE, &both) &&
         der_read(&both, DER_OCTET_STRING, &numbers->private_value) &&
         der_read_whole(both, DER_OCTET_STRING, &numbers->expanded_value)))
        return ST_OK;
    if (der_read_whole(in, DER_OCTET_STRING, &numbers->expanded_value))
        return FAIL(problem, ST_UNSUPPORTED,
                    "the ML-DSA key has only its expanded form, but keys are kept as their seed; "
                    "export it with the seed");
    return FAIL_DAMAGED(problem, "ML-DSA private key");
}

static void write_algorithm(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write(out, DER_OID, identifiers[params_of(numbers) - mldsa_sets]);
}

static void write_public(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write_raw(out, numbers->public_value);
}

static void write_private(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write(out, DER_CONTEXT(0), numbers->private_value);
}

/* The key type AKP of RFC 9964. */
static void write_jwk_members(struct buffer *out, const struct key_numbers *numbers)
{
    buffer_printf(out, "\"alg\":\"%s\",\"kty\":\"AKP\",\"pub\":\"", params_of(numbers)->name);
    base64_append(out, numbers->public_value, BASE64_URL);
    buffer_append_string(out, "\"");
}

const struct key_family key_family_mldsa = {
    .name = "ML-DSA",
    .options = OPTION_BIT(OPTION_CONTEXT),
    .gather = GATHER,
    .settle = settle,
    .sign = mldsa_sign,
    .verify = mldsa_verify,
    .begin_mu = begin_mu,
    .public_key_hash = public_key_hash,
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
    .jwk_names_algorithm = true,
};
