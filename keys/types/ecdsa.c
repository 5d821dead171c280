/* The ECDSA family. Its keys are encoded as in RFC 5480 and RFC 5915. */
#include "core/ec/ecdsa.h"

#include <pthread.h>
#include <stdlib.h>

#include "core/base/encoding.h"
#include "keys/types/ec_parameters.h"
#include "keys/types/material.h"
#include "keys/types/numbers.h"

#define EC_PRIVATE_KEY_VERSION 1

static const struct bytes id_ec_public_key = DER_LITERAL("\x2a\x86\x48\xce\x3d\x02\x01");

/* A curve's tables are built when its first key comes. NULL, with a problem, if there is none. */
static const struct ec_group *group_of(const struct key_numbers *numbers, struct problem *problem)
{
    static pthread_mutex_t preparing = PTHREAD_MUTEX_INITIALIZER;
    const struct ec_curve *curve = ec_parameters_curve(numbers->variant, problem);
    const struct ec_group *group;

    if (curve == NULL)
        return NULL;
    pthread_mutex_lock(&preparing);
    group = ec_group_prepare(curve);
    pthread_mutex_unlock(&preparing);
    return group;
}

static const struct hash *default_hash(unsigned variant)
{
    if (variant == EC_P521)
        return &hash_sha512;
    return variant == EC_P384 ? &hash_sha384 : &hash_sha256;
}

static enum status settle(const struct key_material *key, enum purpose purpose,
                          struct sig_choices *choices, struct problem *problem)
{
    struct sig_options *options = &choices->options;

    (void)problem;
    if (!choices_have(choices, OPTION_HASH))
        options->hash = default_hash(key->type.variant);
    if (!choices_have(choices, OPTION_ENCODING))
        options->encoding = ENCODING_DER;
    if (!choices_have(choices, OPTION_LOW_S))
        options->low_s = purpose == PURPOSE_SIGN && key->type.variant == EC_SECP256K1;
    if (!choices_have(choices, OPTION_DETERMINISTIC))
        options->deterministic = false;
    choices->set |= key->type.family->options;
    choices->form = INPUT_DIGEST;
    return ST_OK;
}

static enum status init_public(struct ec_public_key *key, const struct ec_group *group,
                               struct bytes point, struct problem *problem)
{
    if (ec_public_key_init(key, group, point) != ST_OK)
        return FAIL(problem, ST_BAD_KEY, "the EC public key is not a point on the curve %s",
                    group->curve->name);
    return ST_OK;
}

static enum status init_pair(struct ec_private_key *private_key, struct ec_public_key *public_key,
                             const struct ec_group *group, const struct key_numbers *numbers,
                             struct workspace *workspace, struct problem *problem)
{
    enum status st = ec_derive(workspace, private_key, public_key, group, numbers->private_value);
    struct ec_public_key stated;

    if (st == ST_BAD_KEY)
        return FAIL(problem, st, "the EC private key is zero, or too large for the curve %s",
                    group->curve->name);
    if (st != ST_OK)
        return FAIL(problem, st, "could not derive the EC public key (%s)", status_code(st));
    if (numbers->public_value.len == 0)
        return ST_OK;
    if ((st = init_public(&stated, group, numbers->public_value, problem)) != ST_OK)
        return st;
    if (!field_equal(&group->p, &stated.point.x, &public_key->point.x) ||
        !field_equal(&group->p, &stated.point.y, &public_key->point.y))
        return FAIL(problem, ST_BAD_KEY, "the EC public key does not belong to the private key");
    return ST_OK;
}

/* A key in the core's form, and the canonical bytes that check leaves in the numbers. */
struct checked_key {
    struct ec_private_key private_key;
    struct ec_public_key public_key;
    uint8_t scalar[EC_SIZE_MAX];
    uint8_t point[1 + 2 * EC_SIZE_MAX];
};

static enum status check(struct key_numbers *numbers, struct workspace *workspace,
                         struct problem *problem)
{
    struct checked_key *key = scratch_take(&workspace->scratch, sizeof *key);
    const struct ec_group *group = group_of(numbers, problem);
    enum status st;

    if (group == NULL)
        return problem->status;
    if (key == NULL)
        return FAIL_NO_MEMORY(problem);
    if (numbers->has_private)
        st = init_pair(&key->private_key, &key->public_key, group, numbers, workspace, problem);
    else
        st = init_public(&key->public_key, group, numbers->public_value, problem);
    if (st != ST_OK)
        return st;
    ec_point_write(group, key->point, &key->public_key.point);
    numbers->public_value = bytes_of(key->point, ec_point_size(group->curve));
    if (numbers->has_private) {
        limbs_to_bytes(key->scalar, group->curve->size, key->private_key.d.limb, group->n.size);
        numbers->private_value = bytes_of(key->scalar, group->curve->size);
    }
    return ST_OK;
}

static enum status generate(struct key_numbers *numbers, struct workspace *workspace,
                            struct problem *problem)
{
    uint8_t *scalar = scratch_take(&workspace->scratch, EC_SIZE_MAX);
    const struct ec_group *group = group_of(numbers, problem);
    enum status st;

    if (group == NULL)
        return problem->status;
    if (scalar == NULL)
        return FAIL_NO_MEMORY(problem);
    if ((st = ec_random_scalar(group, scalar, &workspace->rng)) != ST_OK)
        return FAIL(problem, st, "the system gave no random bytes for the key");
    numbers->private_value = bytes_of(scalar, group->curve->size);
    return check(numbers, workspace, problem);
}

static enum status load(struct key_material *key, const struct key_numbers *numbers,
                        struct workspace *workspace, struct problem *problem)
{
    const struct ec_group *group = group_of(numbers, problem);

    if (group == NULL)
        return problem->status;
    if (numbers->public_value.len != ec_point_size(group->curve)) /* as check leaves it */
        return FAIL_DAMAGED(problem, "EC public key");
    key->signature_max = ecdsa_signature_max(group->curve);
    if ((key->public_key = calloc(1, sizeof(struct ec_public_key))) == NULL)
        return FAIL_NO_MEMORY(problem);
    if (!numbers->has_private)
        return init_public(key->public_key, group, numbers->public_value, problem);
    if ((key->private_key = locked_alloc(sizeof(struct ec_private_key), problem)) == NULL)
        return problem->status;
    return init_pair(key->private_key, key->public_key, group, numbers, workspace, problem);
}

/* Any curve counts as this family's own, so that the next step can refuse it by name. */
static bool read_algorithm(struct key_numbers *numbers, struct bytes oid, struct bytes parameters)
{
    if (!bytes_equal(oid, id_ec_public_key))
        return false;
    numbers->variant = parameters.len == 0 ? 0 : ec_parameters_variant(parameters);
    return true;
}

static enum status read_public(struct key_numbers *numbers, struct bytes in,
                               struct problem *problem)
{
    if (ec_parameters_curve(numbers->variant, problem) == NULL)
        return problem->status;
    if (in.len == 0)
        return FAIL_DAMAGED(problem, "EC public key");
    numbers->public_value = in;
    return ST_OK;
}

static enum status read_inner_curve(struct key_numbers *numbers, struct bytes *in,
                                    struct problem *problem)
{
    struct bytes parameters;
    unsigned variant;

    if (der_next_is(*in, DER_CONTEXT_CONSTRUCTED(0))) {
        if (!der_read(in, DER_CONTEXT_CONSTRUCTED(0), &parameters))
            return FAIL_DAMAGED(problem, "EC private key");
        variant = ec_parameters_variant(parameters);
        if (numbers->variant != 0 && numbers->variant != variant)
            return FAIL(problem, ST_BAD_KEY, "the EC key names two different curves");
        numbers->variant = variant;
    }
    return ec_parameters_curve(numbers->variant, problem) == NULL ? problem->status : ST_OK;
}

/* ECPrivateKey. In a file of its own, the variant is still 0 and the curve is named inside. */
static enum status read_private(struct key_numbers *numbers, struct bytes in,
                                struct problem *problem)
{
    struct bytes fields;
    struct bytes wrapped;
    struct bytes point;
    uint32_t version;
    enum status st;

    if (!der_read_whole(in, DER_SEQUENCE, &fields) || !der_read_uint32(&fields, &version) ||
        version != EC_PRIVATE_KEY_VERSION ||
        !der_read(&fields, DER_OCTET_STRING, &numbers->private_value))
        return FAIL_DAMAGED(problem, "EC private key");
    numbers->has_private = true;
    CT_PUBLIC(fields.data, fields.len); /* what is left: the curve and the public key */
    if ((st = read_inner_curve(numbers, &fields, problem)) != ST_OK || fields.len == 0)
        return st;
    if (!der_read_whole(fields, DER_CONTEXT_CONSTRUCTED(1), &wrapped) ||
        !der_read_bits(&wrapped, DER_BIT_STRING, &point) || wrapped.len != 0)
        return FAIL_DAMAGED(problem, "EC private key");
    return read_public(numbers, point, problem);
}

/* A compressed point and a whole one agree if x and the lowest bit of y do. */
static bool same_public(struct bytes a, struct bytes b)
{
    struct bytes compressed = a.len < b.len ? a : b;
    struct bytes whole = a.len < b.len ? b : a;

    if (compressed.len < 2 || whole.len != 2 * compressed.len - 1)
        return bytes_equal(a, b);
    return compressed.data[0] == (EC_POINT_COMPRESSED | (whole.data[whole.len - 1] & 1)) &&
           memcmp(compressed.data + 1, whole.data + 1, compressed.len - 1) == 0;
}

static void write_algorithm(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write(out, DER_OID, id_ec_public_key);
    der_write(out, DER_OID, ec_curve_by_variant(numbers->variant)->oid);
}

static void write_public(struct der_writer *out, const struct key_numbers *numbers)
{
    der_write_raw(out, numbers->public_value);
}

static void write_private(struct der_writer *out, const struct key_numbers *numbers)
{
    size_t key = der_open(out, DER_SEQUENCE);
    size_t wrapped;
    size_t point;

    der_write_uint32(out, EC_PRIVATE_KEY_VERSION);
    der_write(out, DER_OCTET_STRING, numbers->private_value);
    wrapped = der_open(out, DER_CONTEXT_CONSTRUCTED(1));
    point = der_open_bits(out);
    write_public(out, numbers);
    der_close(out, point);
    der_close(out, wrapped);
    der_close(out, key);
}

/* RFC 7518, section 6.2.1. The point is uncompressed. */
static void write_jwk_members(struct buffer *out, const struct key_numbers *numbers)
{
    const struct ec_curve *curve = ec_curve_by_variant(numbers->variant);
    const uint8_t *x = numbers->public_value.data + 1;

    buffer_append_string(out, "\"crv\":\"");
    buffer_append_string(out, curve->jwk_name);
    buffer_append_string(out, "\",\"kty\":\"EC\",\"x\":\"");
    base64_append(out, bytes_of(x, curve->size), BASE64_URL);
    buffer_append_string(out, "\",\"y\":\"");
    base64_append(out, bytes_of(x + curve->size, curve->size), BASE64_URL);
    buffer_append_string(out, "\"");
}

const struct key_family key_family_ecdsa = {
    .name = "ECDSA",
    .options = OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_ENCODING) | OPTION_BIT(OPTION_LOW_S) |
               OPTION_BIT(OPTION_DETERMINISTIC),
    .gather = JOBS_MAX,
    .settle = settle,
    .sign = ecdsa_sign,
    .verify = ecdsa_verify,
    .generate = generate,
    .check = check,
    .load = load,
    .read_algorithm = read_algorithm,
    .read_public = read_public,
    .read_private = read_private,
    .same_public = same_public,
    .write_algorithm = write_algorithm,
    .write_public = write_public,
    .write_private = write_private,
    .write_jwk_members = write_jwk_members,
};
