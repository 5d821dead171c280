#include "keys/types/material.h"

#include <sodium.h>
#include <stdlib.h>

#include "keys/types/key_info.h"

static enum status encode_public(struct buffer *out, const struct key_numbers *numbers,
                                 struct problem *problem)
{
    struct der_writer writer = der_writer_measuring();
    uint8_t *room;

    spki_write(&writer, numbers);
    if ((room = buffer_reserve(out, writer.len)) == NULL)
        return FAIL_NO_MEMORY(problem);
    writer = der_writer_into(room, writer.len);
    spki_write(&writer, numbers);
    out->len = writer.len;
    return writer.failed ? FAIL(problem, ST_FAULT, "could not encode the public key") : ST_OK;
}

static enum status encode_private(struct secret **out, const struct key_numbers *numbers,
                                  struct problem *problem)
{
    struct der_writer writer = der_writer_measuring();

    pkcs8_write(&writer, numbers);
    if ((*out = secret_new(writer.len, problem)) == NULL)
        return problem->status;
    writer = der_writer_into((*out)->data, writer.len);
    pkcs8_write(&writer, numbers);
    (*out)->len = writer.len;
    return writer.failed ? FAIL(problem, ST_FAULT, "could not encode the private key") : ST_OK;
}

enum status key_der_from_sound_numbers(struct key_der *out, const struct key_numbers *numbers,
                                       struct problem *problem)
{
    enum status st;

    *out = (struct key_der){ .type = key_type_of(numbers->family, numbers->variant) };
    if ((st = encode_public(&out->public_key, numbers, problem)) != ST_OK ||
        (numbers->has_private &&
         (st = encode_private(&out->private_key, numbers, problem)) != ST_OK))
        key_der_free(out);
    return st;
}

typedef enum status numbers_step(struct key_numbers *numbers, struct workspace *workspace,
                                 struct problem *problem);

static enum status complete_and_encode(struct key_der *out, struct key_numbers *numbers,
                                       numbers_step *complete, struct workspace *workspace,
                                       struct problem *problem)
{
    size_t mark = workspace->scratch.used;
    enum status st;

    *out = (struct key_der){ 0 };
    if ((st = complete(numbers, workspace, problem)) == ST_OK)
        st = key_der_from_sound_numbers(out, numbers, problem);
    scratch_release(&workspace->scratch, mark);
    return st;
}

enum status key_der_generate(struct key_der *out, const struct key_type *type,
                             struct workspace *workspace, struct problem *problem)
{
    struct key_numbers numbers = { type->family, type->variant, .has_private = true };

    return complete_and_encode(out, &numbers, numbers.family->generate, workspace, problem);
}

enum status key_der_from_numbers(struct key_der *out, const struct key_numbers *numbers,
                                 struct workspace *workspace, struct problem *problem)
{
    struct key_numbers checked = *numbers;
    enum status st = complete_and_encode(out, &checked, checked.family->check, workspace, problem);

    out->imported = true;
    return st;
}

void key_der_free(struct key_der *der)
{
    secret_free(der->private_key);
    der->private_key = NULL;
    buffer_free(&der->public_key);
}

static enum status read_pair(struct key_numbers *out, struct bytes public_key,
                             struct bytes private_key, struct problem *problem)
{
    struct key_numbers stated;
    enum status st;

    if (private_key.len == 0)
        return spki_read(out, public_key, problem);
    if ((st = spki_read(&stated, public_key, problem)) != ST_OK ||
        (st = pkcs8_read(out, private_key, problem)) != ST_OK)
        return st;
    return key_numbers_add_public(out, &stated, problem);
}

/* RFC 7638, section 3. */
static enum status write_thumbprint(char kid[static KID_SIZE], const struct key_numbers *numbers,
                                    struct problem *problem)
{
    struct buffer jwk = { 0 };
    uint8_t digest[SHA256_DIGEST_SIZE];
    enum status st = ST_OK;

    buffer_append_string(&jwk, "{");
    numbers->family->write_jwk_members(&jwk, numbers);
    buffer_append_string(&jwk, "}");
    if (jwk.failed) {
        st = FAIL_NO_MEMORY(problem);
    } else {
        hash_bytes(&hash_sha256, digest, buffer_bytes(&jwk));
        sodium_bin2base64(kid, KID_SIZE, digest, sizeof digest,
                          sodium_base64_VARIANT_URLSAFE_NO_PADDING);
    }
    buffer_free(&jwk);
    return st;
}

enum status key_material_load(struct key_material **out, struct bytes public_key,
                              struct bytes private_key, struct workspace *workspace,
                              struct problem *problem)
{
    struct key_numbers numbers;
    struct key_material *key;
    enum status st;

    if ((st = read_pair(&numbers, public_key, private_key, problem)) != ST_OK)
        return st;
    if ((key = calloc(1, sizeof *key + public_key.len)) == NULL)
        return FAIL_NO_MEMORY(problem);
    key->type = key_type_of(numbers.family, numbers.variant);
    key->spki = bytes_of(memcpy(key + 1, public_key.data, public_key.len), public_key.len);
    if ((st = numbers.family->load(key, &numbers, workspace, problem)) != ST_OK ||
        (st = write_thumbprint(key->kid, &numbers, problem)) != ST_OK) {
        key_material_free(key);
        return st;
    }
    *out = key;
    return ST_OK;
}

void key_material_free(struct key_material *key)
{
    if (key == NULL)
        return;
    locked_free(key->private_key);
    free(key->public_key);
    free(key);
}

enum status key_material_settle(const struct key_material *key, enum purpose purpose,
                                struct sig_choices *choices, struct problem *problem)
{
    const struct key_family *family = key->type.family;
    unsigned foreign = choices->set & ~family->options;

    if (foreign != 0)
        return FAIL(problem, ST_BAD_REQUEST, "%s does not apply to %s keys; leave it out",
                    option_names[__builtin_ctz(foreign)], family->name);
    return family->settle(key, purpose, choices, problem);
}
