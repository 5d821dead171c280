/* RFC 4253, 6.6; RFC 5656, 3.1; RFC 8709, section 4; private keys as an SSH agent takes them. */
#include "keys/formats/ssh/wire.h"

#include <nettle/macros.h>

#include "core/base/ct.h"
#include "core/ec/curve.h"
#include "core/ed25519/ed25519.h"

bool ssh_read_uint32(struct bytes *in, uint32_t *value)
{
    if (in->len < sizeof *value)
        return false;
    *value = READ_UINT32(in->data);
    CT_PUBLIC(value, sizeof *value); /* a length, a count or a check number */
    *in = bytes_of(in->data + sizeof *value, in->len - sizeof *value);
    return true;
}

bool ssh_read_string(struct bytes *in, struct bytes *value)
{
    uint32_t len;

    if (!ssh_read_uint32(in, &len) || len > in->len)
        return false;
    *value = bytes_of(in->data, len);
    *in = bytes_of(in->data + len, in->len - len);
    return true;
}

bool ssh_read_public_string(struct bytes *in, struct bytes *value)
{
    if (!ssh_read_string(in, value))
        return false;
    CT_PUBLIC(value->data, value->len); /* see the header */
    return true;
}

static bool strip_prefix(struct bytes *name, const char *prefix)
{
    size_t len = strlen(prefix);

    if (name->len < len || memcmp(name->data, prefix, len) != 0)
        return false;
    *name = bytes_of(name->data + len, name->len - len);
    return true;
}

static bool strip_suffix(struct bytes *name, const char *suffix)
{
    size_t len = strlen(suffix);

    if (name->len < len || memcmp(name->data + name->len - len, suffix, len) != 0)
        return false;
    name->len -= len;
    return true;
}

static enum status find_family(struct key_numbers *out, struct bytes type, struct problem *problem)
{
    const struct ec_curve *curve;

    if (bytes_equal(type, bytes_of_string("ssh-rsa")))
        *out = (struct key_numbers){ .family = &key_family_rsa };
    else if (bytes_equal(type, bytes_of_string("ssh-ed25519")))
        *out = (struct key_numbers){ .family = &key_family_ed25519 };
    else if (bytes_equal(type, bytes_of_string("ssh-dss")))
        return FAIL(problem, ST_UNSUPPORTED, "DSA keys are not supported");
    else if (strip_prefix(&type, "sk-"))
        return FAIL(problem, ST_UNSUPPORTED,
                    "OpenSSH keys of the sk types are not supported: a security key holds them");
    else if (strip_prefix(&type, "ecdsa-sha2-") && (curve = ec_curve_by_ssh_name(type)) != NULL)
        *out = (struct key_numbers){ .family = &key_family_ecdsa, .variant = curve->variant };
    else
        return FAIL(problem, ST_UNSUPPORTED,
                    "the SSH key's type is not supported; RSA, ECDSA and Ed25519 are");
    return ST_OK;
}

static bool read_point(struct key_numbers *out, struct bytes *in)
{
    struct bytes name;

    if (out->family == &key_family_ed25519)
        return ssh_read_public_string(in, &out->public_value) &&
               out->public_value.len == ED25519_PUBLIC_SIZE;
    return ssh_read_public_string(in, &name) &&
           ec_curve_by_ssh_name(name) == ec_curve_by_variant(out->variant) &&
           ssh_read_public_string(in, &out->public_value) && out->public_value.len > 0;
}

enum status ssh_read_public_key(struct key_numbers *out, struct bytes in, struct problem *problem)
{
    struct bytes type;
    struct bytes nonce;
    bool is_certificate;
    bool whole;
    enum status st;

    if (!ssh_read_public_string(&in, &type))
        return FAIL_DAMAGED(problem, "SSH public key");
    is_certificate = strip_suffix(&type, "-cert-v01@openssh.com");
    if ((st = find_family(out, type, problem)) != ST_OK)
        return st;
    if (is_certificate && !ssh_read_string(&in, &nonce))
        return FAIL_DAMAGED(problem, "SSH certificate");
    if (out->family == &key_family_rsa)
        whole =
            ssh_read_public_string(&in, &out->rsa.e) && ssh_read_public_string(&in, &out->rsa.n);
    else
        whole = read_point(out, &in);
    if (!whole || (in.len != 0 && !is_certificate))
        return FAIL_DAMAGED(problem, "SSH public key");
    return ST_OK;
}

/* The file goes on with qinv, p and q but lacks dp and dq, so all five are derived. */
static enum status read_rsa(struct key_reading *reading, struct bytes in)
{
    struct rsa_parts *rsa = &reading->numbers.rsa;

    if (!ssh_read_public_string(&in, &rsa->n) || !ssh_read_public_string(&in, &rsa->e) ||
        !ssh_read_string(&in, &rsa->d))
        return FAIL_DAMAGED(reading->problem, "OpenSSH RSA key");
    return reading_complete_rsa(reading);
}

enum status ssh_read_private_key(struct key_reading *reading, struct bytes in)
{
    struct key_numbers *numbers = &reading->numbers;
    struct bytes type;
    struct bytes secret;
    enum status st;

    if (!ssh_read_public_string(&in, &type))
        return FAIL_DAMAGED(reading->problem, "OpenSSH private key");
    if ((st = find_family(numbers, type, reading->problem)) != ST_OK)
        return st;
    numbers->has_private = true;
    if (numbers->family == &key_family_rsa)
        return read_rsa(reading, in);
    if (!read_point(numbers, &in) || !ssh_read_string(&in, &secret))
        return FAIL_DAMAGED(reading->problem, "OpenSSH private key");
    if (numbers->family == &key_family_ecdsa)
        return reading_set_scalar(reading, secret, ec_curve_by_variant(numbers->variant)->size);
    if (secret.len != ED25519_SEED_SIZE + ED25519_PUBLIC_SIZE)
        return FAIL_DAMAGED(reading->problem, "OpenSSH Ed25519 key");
    numbers->private_value = bytes_of(secret.data, ED25519_SEED_SIZE);
    return ST_OK;
}
