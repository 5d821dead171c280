/* A JSON Web Key, or a set of one (RFC 7517; RFC 7518, section 6; RFC 8037, section 2; AKP). */
#include "core/base/ct.h"
#include "core/ec/curve.h"
#include "core/ed25519/ed25519.h"
#include "core/mldsa/params.h"
#include "keys/formats/container.h"
#include "keys/formats/jwk/scan.h"
#include "keys/formats/text.h"

#define SEC1_UNCOMPRESSED 0x04

static enum status find(struct key_reading *reading, struct scan_value jwk, const char *name,
                        struct scan_value *out)
{
    if (!scan_member(jwk, name, out))
        return FAIL(reading->problem, ST_MALFORMED,
                    "the JWK is not a well-formed JSON object, or has \"%s\" twice", name);
    if (out->kind == SCAN_LITERAL && scan_equals(*out, "null")) /* as .NET writes what is absent */
        *out = (struct scan_value){ .kind = SCAN_ABSENT };
    return ST_OK;
}

/* Decodes a member from base64 of either alphabet. `out` is empty if the member is absent. */
static enum status read_optional(struct key_reading *reading, struct scan_value jwk,
                                 const char *name, struct bytes *out)
{
    struct scan_value value;
    uint8_t *text;
    enum status st = find(reading, jwk, name, &value);

    *out = bytes_of(NULL, 0);
    if (st != ST_OK || value.kind == SCAN_ABSENT)
        return st;
    if ((text = reading_take(reading, value.inside.len)) == NULL)
        return reading->problem->status;
    for (size_t i = 0; i < value.inside.len; i++) {
        uint64_t c = value.inside.data[i];

        text[i] = (uint8_t)ct_select(ct_equal(c, '-'), '+', ct_select(ct_equal(c, '_'), '/', c));
    }
    if (value.kind != SCAN_STRING ||
        (st = reading_base64(reading, bytes_of(text, value.inside.len), out)) == ST_MALFORMED)
        return FAIL(reading->problem, ST_MALFORMED, "the JWK's \"%s\" is not a base64url string",
                    name);
    return st;
}

static enum status read_public(struct key_reading *reading, struct scan_value jwk, const char *name,
                               struct bytes *out)
{
    enum status st = read_optional(reading, jwk, name, out);

    if (st == ST_OK && out->len == 0)
        return FAIL(reading->problem, ST_MALFORMED, "the JWK has no \"%s\"", name);
    CT_PUBLIC(out->data, out->len); /* a part of the public key */
    return st;
}

static enum status read_rsa(struct key_reading *reading, struct scan_value jwk)
{
    static const char *const names[] = { "d", "p", "q", "dp", "dq", "qi" };
    struct rsa_parts *rsa = &reading->numbers.rsa;
    struct bytes *const parts[] = { &rsa->d, &rsa->p, &rsa->q, &rsa->dp, &rsa->dq, &rsa->qinv };
    struct scan_value other_primes;
    size_t present = 0;
    enum status st;

    reading->numbers.family = &key_family_rsa;
    if ((st = read_public(reading, jwk, "n", &rsa->n)) != ST_OK ||
        (st = read_public(reading, jwk, "e", &rsa->e)) != ST_OK ||
        (st = find(reading, jwk, "oth", &other_primes)) != ST_OK)
        return st;
    if (other_primes.inside.len > 0)
        return FAIL(reading->problem, ST_UNSUPPORTED,
                    "multi-prime RSA keys are not supported: a key must have two primes");
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if ((st = read_optional(reading, jwk, names[i], parts[i])) != ST_OK)
            return st;
        present += parts[i]->len > 0;
    }
    reading->numbers.has_private = present > 0;
    if (present == 0 || present == COUNT_OF(names))
        return ST_OK;
    if (rsa->d.len == 0)
        return FAIL(reading->problem, ST_MALFORMED, "the JWK has private members but no \"d\"");
    *rsa = (struct rsa_parts){ .n = rsa->n, .e = rsa->e, .d = rsa->d };
    return reading_complete_rsa(reading);
}

/* Some writers drop or add leading zeros, though RFC 7518 fixes the width. */
static enum status read_ec(struct key_reading *reading, struct scan_value jwk,
                           const struct ec_curve *curve)
{
    struct bytes x;
    struct bytes y;
    struct bytes d;
    uint8_t *point = reading_take(reading, 1 + 2 * curve->size);
    enum status st;

    if (point == NULL)
        return reading->problem->status;
    if ((st = read_public(reading, jwk, "x", &x)) != ST_OK ||
        (st = read_public(reading, jwk, "y", &y)) != ST_OK ||
        (st = read_optional(reading, jwk, "d", &d)) != ST_OK)
        return st;
    point[0] = SEC1_UNCOMPRESSED;
    if (!reading_fit_number(point + 1, curve->size, x) ||
        !reading_fit_number(point + 1 + curve->size, curve->size, y))
        return FAIL(reading->problem, ST_BAD_KEY, "the JWK's x or y is too long for %s",
                    curve->name);
    reading->numbers = (struct key_numbers){
        .family = &key_family_ecdsa,
        .variant = curve->variant,
        .has_private = d.len > 0,
        .public_value = bytes_of(point, 1 + 2 * curve->size),
    };
    return d.len > 0 ? reading_set_scalar(reading, d, curve->size) : ST_OK;
}

static enum status read_ed25519(struct key_reading *reading, struct scan_value jwk)
{
    struct key_numbers *numbers = &reading->numbers;
    enum status st;

    numbers->family = &key_family_ed25519;
    if ((st = read_public(reading, jwk, "x", &numbers->public_value)) != ST_OK ||
        (st = read_optional(reading, jwk, "d", &numbers->private_value)) != ST_OK)
        return st;
    numbers->has_private = numbers->private_value.len > 0;
    if (numbers->public_value.len != ED25519_PUBLIC_SIZE ||
        (numbers->has_private && numbers->private_value.len != ED25519_SEED_SIZE))
        return FAIL(reading->problem, ST_BAD_KEY, "an Ed25519 JWK's x and d have 32 bytes each");
    return ST_OK;
}

/* "priv" is the seed. */
static enum status read_akp(struct key_reading *reading, struct scan_value jwk)
{
    struct key_numbers *numbers = &reading->numbers;
    struct scan_value algorithm;
    enum status st;

    if ((st = find(reading, jwk, "alg", &algorithm)) != ST_OK)
        return st;
    for (size_t i = 0; i < MLDSA_SET_COUNT; i++) {
        if (!scan_equals(algorithm, mldsa_sets[i].name))
            continue;
        numbers->family = &key_family_mldsa;
        numbers->variant = mldsa_sets[i].variant;
        if ((st = read_public(reading, jwk, "pub", &numbers->public_value)) == ST_OK)
            st = read_optional(reading, jwk, "priv", &numbers->private_value);
        numbers->has_private = numbers->private_value.len > 0;
        return st;
    }
    return FAIL(reading->problem, ST_UNSUPPORTED,
                "an AKP key's \"alg\" must be ML-DSA-44, ML-DSA-65 or ML-DSA-87");
}

static enum status read_key(struct key_reading *reading, struct scan_value jwk)
{
    struct scan_value type;
    struct scan_value curve;
    enum status st;

    if ((st = find(reading, jwk, "kty", &type)) != ST_OK ||
        (st = find(reading, jwk, "crv", &curve)) != ST_OK)
        return st;
    if (type.kind != SCAN_STRING)
        return FAIL(reading->problem, ST_MALFORMED,
                    "the JSON is not a JWK, since it has no \"kty\"; send the key file as it is");
    if (scan_equals(type, "RSA"))
        return read_rsa(reading, jwk);
    if (scan_equals(type, "AKP"))
        return read_akp(reading, jwk);
    if (!scan_equals(type, "EC") && !scan_equals(type, "OKP"))
        return FAIL(reading->problem, ST_UNSUPPORTED,
                    "the JWK's \"kty\" is not supported; RSA, EC, OKP and AKP are");
    if (scan_equals(type, "OKP") && scan_equals(curve, "Ed25519"))
        return read_ed25519(reading, jwk);
    for (size_t i = 0; i < EC_CURVE_COUNT; i++)
        if (scan_equals(type, "EC") && scan_equals(curve, ec_curves[i].jwk_name))
            return read_ec(reading, jwk, &ec_curves[i]);
    return FAIL(reading->problem, ST_UNSUPPORTED,
                "the JWK's curve is not supported; \"crv\" may be Ed25519 for OKP, and for EC one "
                "of " EC_CURVE_NAMES);
}

static enum status read_set(struct key_reading *reading, struct bytes keys)
{
    struct scan_value only = { .kind = SCAN_ABSENT };
    size_t count = 0;

    for (struct scan_value key;; only = key, count++) {
        if (!scan_element(&keys, &key))
            return FAIL_DAMAGED(reading->problem, "JWK Set");
        if (key.kind == SCAN_ABSENT)
            break;
    }
    if (count == 0)
        return FAIL(reading->problem, ST_MALFORMED, "the JWK Set holds no key");
    return count > 1 ? FAIL_SEVERAL_KEYS(reading->problem, count, "JSON") : read_key(reading, only);
}

static enum status read_jwk(struct key_reading *reading, struct bytes content)
{
    struct scan_value top;
    struct scan_value keys;
    uint8_t *ascii = reading_take(reading, content.len);
    enum status st;

    if (ascii == NULL)
        return reading->problem->status;
    if (!scan_whole(bytes_of(ascii, scan_to_ascii(ascii, content)), &top))
        return FAIL_DAMAGED(reading->problem, "JSON");
    if ((st = find(reading, top, "keys", &keys)) != ST_OK)
        return st;
    return keys.kind == SCAN_ARRAY ? read_set(reading, keys.inside) : read_key(reading, top);
}

static bool is_jwk(struct bytes content)
{
    return text_take(&content, "{");
}

const struct container container_jwk = { is_jwk, read_jwk };
