#include "daemon/transit/sign_options.h"

#include <limits.h>
#include <strings.h>

#include "daemon/transit/loose.h"
#include "daemon/transit/names.h"

static enum status read_hash(struct transit_options *out, const struct members *body,
                             const char *path_hash)
{
    const char *name = "sha2-256";
    const char *old_name = "";
    enum status st = ST_OK;

    if ((st = loose_string(body, "hash_algorithm", &name)) != ST_OK ||
        (st = loose_string(body, "algorithm", &old_name)) != ST_OK)
        return st;
    if (path_hash != NULL)
        name = path_hash;
    else if (name[0] == '\0')
        name = old_name[0] != '\0' ? old_name : "sha2-256";
    if ((out->hash = transit_hash_find(name)) == NULL)
        return FAIL(
            body->problem, ST_BAD_REQUEST,
            "the hash algorithm \"%.32s\" is not one of sha1, sha2-224, sha2-256, sha2-384, "
            "sha2-512, sha3-224, sha3-256, sha3-384, sha3-512 and none",
            name);
    if (out->hash == &hash_none &&
        (!out->prehashed || strcmp(out->signature_algorithm, "pkcs1v15") != 0))
        return FAIL(body->problem, ST_BAD_REQUEST,
                    "hash_algorithm=none needs prehashed=true and signature_algorithm=pkcs1v15");
    return ST_OK;
}

static enum status read_salt_length(struct transit_options *out, const struct members *body)
{
    const char *text = "auto";
    int64_t number = 0;
    enum status st = loose_string(body, "salt_length", &text);

    if (st != ST_OK)
        return st;
    if (strcasecmp(text, "hash") == 0)
        number = -1;
    else if (strcasecmp(text, "auto") != 0 &&
             (!loose_parse_int(text, 10, &number) || number < -1 || number > INT_MAX))
        return FAIL(body->problem, ST_BAD_REQUEST,
                    "\"salt_length\" must be auto (or 0), hash (or -1), or a count of bytes");
    if (number > 0)
        out->salt_length = (int)number;
    else
        out->salt_length = number == 0 ? SALT_ANY : SALT_HASH;
    return ST_OK;
}

enum status transit_options_read(struct transit_options *out, const struct members *body,
                                 const char *path_hash, enum purpose purpose)
{
    const char *marshaling = "asn1";
    enum status st = ST_OK;

    *out = (struct transit_options){ .signature_algorithm = "" };
    if ((st = loose_bool(body, "prehashed", &out->prehashed)) != ST_OK ||
        (st = loose_string(body, "signature_algorithm", &out->signature_algorithm)) != ST_OK ||
        (st = loose_string(body, "marshaling_algorithm", &marshaling)) != ST_OK ||
        (st = read_hash(out, body, path_hash)) != ST_OK ||
        (st = read_salt_length(out, body)) != ST_OK)
        return st;
    out->jws = strcmp(marshaling, "jws") == 0;
    if (!out->jws && strcmp(marshaling, "asn1") != 0)
        return FAIL(body->problem, ST_BAD_REQUEST, "\"marshaling_algorithm\" must be asn1 or jws");
    return purpose == PURPOSE_SIGN ? loose_int(body, "key_version", &out->key_version) : ST_OK;
}

static enum status choose_padding(struct sig_choices *out, const struct transit_options *options,
                                  enum purpose purpose, struct problem *problem)
{
    const char *name = options->signature_algorithm;

    out->set |= OPTION_BIT(OPTION_PADDING);
    if (strcmp(name, "pkcs1v15") == 0) {
        out->options.padding = PADDING_PKCS1;
        return ST_OK;
    }
    if (name[0] != '\0' && strcmp(name, "pss") != 0)
        return FAIL(problem, ST_BAD_REQUEST, "\"signature_algorithm\" must be pss or pkcs1v15");
    out->options.padding = PADDING_PSS;
    if (options->salt_length != SALT_ANY || purpose == PURPOSE_SIGN) {
        out->options.salt_length =
            options->salt_length == SALT_ANY ? SALT_MAX : options->salt_length;
        out->set |= OPTION_BIT(OPTION_SALT_LENGTH);
    }
    return ST_OK;
}

/* ECDSA takes a digest whatever hash is named. The policy must judge the one that its length shows.
 */
static const struct hash *hash_of_digest(const struct hash *named, size_t len)
{
    if (named == &hash_none || named->size == len)
        return named;
    for (const struct hash *const *hash = hashes; *hash != NULL; hash++) {
        if ((*hash)->size == len)
            return *hash;
    }
    return &hash_none;
}

enum status transit_options_choose(struct sig_choices *out, const struct transit_options *options,
                                   const struct key_type *type, enum purpose purpose,
                                   size_t input_len, struct problem *problem)
{
    *out = (struct sig_choices){
        .set = type->family->options & (OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_ENCODING)),
        .options.encoding = options->jws ? ENCODING_RAW : ENCODING_DER,
    };
    if (choices_have(out, OPTION_HASH))
        out->options.hash = options->hash;
    if (type->family == &key_family_ecdsa && options->prehashed)
        out->options.hash = hash_of_digest(options->hash, input_len);
    return type->family == &key_family_rsa ? choose_padding(out, options, purpose, problem) : ST_OK;
}
