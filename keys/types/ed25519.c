/* The Ed25519 family. Its keys are encoded as in RFC 8410. */
#include "core/ed25519/ed25519.h"

#include <stdlib.h>

#include "core/base/ct.h"
#include "core/base/encoding.h"
#include "keys/types/material.h"
#include "keys/types/numbers.h"

static const struct bytes id_ed25519 = DER_LITERAL("\x2b\x65\x70");

static enum status settle(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem)
{
    (void)key;
    (void)purpose;
    (void)problem;
    choices->form = INPUT_MESSAGE;
    return ST_OK;
}

static enum status init_public(struct ed25519_public_key *key, struct bytes point,
                               struct problem *problem)
{
    if (point.len != ED25519_PUBLIC_SIZE || ed25519_public_key_init(key, point.data) != ST_OK)
        return FAIL(problem, ST_BAD_KEY, "the Ed25519 public key is not a valid point");
    return ST_OK;
}

static enum status init_pair(struct ed25519_private_key *private_key,
                             struct ed25519_public_key *public_key,
                             const struct key_numbers *numbers, struct problem *problem)
{
    enum status st;

    if (numbers->private_value.len != ED25519_SEED_SIZE)
        return FAIL(problem, ST_BAD_KEY, "an Ed25519 private key has %d bytes, not %zu",
                    ED25519_SEED_SIZE, numbers->private_value.len);
    if ((st = ed25519_derive(private_key, public_key, numbers->private_value.data)) != ST_OK)
        return FAIL(problem, st, "could not derive the Ed25519 public key");
    CT_PUBLIC(public_key, sizeof *public_key); /* the public key */
    if (numbers->public_value.len != 0 &&
        !bytes_equal(numbers->public_value, bytes_of(public_key->point, ED25519_PUBLIC_SIZE)))
        return FAIL(problem, ST_BAD_KEY, "the Ed25519 public key does not come from its seed");
    return ST_OK;
}

static enum status check(struct key_numbers *numbers, struct workspace *workspace,
                         struct problem *problem)
{
    struct ed25519_private_key *private_key =
        scratch_take(&workspace->scratch, sizeof *private_key);
    struct ed25519_public_key *public_key = scratch_take(&workspace->scratch, sizeof *public_key);
    enum status st;

    if (private_key == NULL || public_key == NULL)
        return FAIL_NO_MEMORY(problem);
    if (!numbers->has_private)
        return init_public(public_key, numbers->public_value, problem);
    if ((st = init_pair(private_key, public_key, numbers, problem)) != ST_OK)
        return st;
    numbers->public_value = bytes_of(public_key->point, ED25519_PUBLIC_SIZE);
    return ST_OK;
}

static enum status generate(struct key_numbers *numbers, struct workspace *workspace,
                            struct problem *problem)
{
    enum status st = key_numbers_draw_seed(numbers, ED25519_SEED_SIZE, workspace, problem);

    return st != ST_OK ? st : check(numbers, workspace, problem);
}

static enum status load(struct key_material *key, const struct key_numbers *numbers,
                        struct workspace *workspace, struct problem *problem)
{
    (void)workspace;
    key->signature_max = ED25519_SIGNATURE_SIZE;
    if ((key->public_key = calloc(1, sizeof(struct ed25519_public_key))) == NULL)
        return FAIL_NO_MEMORY(problem);
    if (!numbers->has_private)
        return init_public(key->public_key, numbers->public_value, problem);
    if ((key->private_key = locked_alloc(sizeof(struct ed25519_private_key), problem)) == NULL)
        return problem->status;
    return init_pair(key->private_key, key->public_key, numbers, problem);
}

static bool read_algorithm(struct key_numbers *numbers, struct bytes oid, struct bytes parameters)
{
    (void)numbers;
    return bytes_equal(oid, id_ed25519) && parameters.len == 0;
}

static enum status read_public(struct key_numbers *numbers, struct bytes in,
                               struct problem *problem)
{
    if (in.len != ED25519_PUBLIC_SIZE)
        return FAIL_DAMAGED(problem, "Ed25519 public key");
    numbers->public_value = in;
    return ST_OK;
}

static enum status read_private(struct key_numbers *numbers, struct bytes in,
                                struct problem *problem)
{
    if (!der_read_whole(in, DER_OCTET_STRING, &numbers->private_value))
        return FAIL_DAMAGED(problem, "Ed25519 private key");
    numbers->has_private = true;
    return ST_OK;
}

static void write_algorithm(struct der_writer *out, const struct key_numbers *numbers)
{
    (void)numbers;
    der_write(out, DER_OID, id_ed25519);
}

static void write_public(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write_raw(out, numbers->public_value);
}

static void write_private(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write(out, DER_OCTET_STRING, numbers->private_value);
}

/* RFC 8037, section 2. */
static void write_jwk_members(struct buffer *out, const struct key_numbers *numbers)
{
    buffer_append_string(out, "\"crv\":\"Ed25519\",\"kty\":\"OKP\",\"x\":\"");
    base64_append(out, numbers->public_value, BASE64_URL);
    buffer_append_string(out, "\"");
}

const struct key_family key_family_ed25519 = {
    .name = "Ed25519",
    .settle = settle,
    .sign = ed25519_sign,
    .verify = ed25519_verify,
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
