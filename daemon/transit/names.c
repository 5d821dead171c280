#include "daemon/transit/names.h"

/* The types that Transit calls something else, at either place. */
static const struct alias {
    const char *native, *type, *version;
} aliases[] = {
    { "ecdsa-p256", "ecdsa-p256", "P-256" }, { "ecdsa-p384", "ecdsa-p384", "P-384" },
    { "ecdsa-p521", "ecdsa-p521", "P-521" }, { "ecdsa-secp256k1", "ecdsa-secp256k1", "secp256k1" },
    { "ml-dsa-44", "mldsa-44", "mldsa-44" }, { "ml-dsa-65", "mldsa-65", "mldsa-65" },
    { "ml-dsa-87", "mldsa-87", "mldsa-87" },
};

const struct hash *transit_hash_find(const char *name)
{
    static const struct {
        const char *name;
        const struct hash *hash;
    } known[] = {
        { "sha2-256", &hash_sha256 },   { "sha2-384", &hash_sha384 },
        { "sha2-512", &hash_sha512 },   { "sha2-224", &hash_sha224 },
        { "sha3-224", &hash_sha3_224 }, { "sha3-256", &hash_sha3_256 },
        { "sha3-384", &hash_sha3_384 }, { "sha3-512", &hash_sha3_512 },
        { "sha1", &hash_sha1 },         { "none", &hash_none },
    };

    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strcmp(known[i].name, name) == 0)
            return known[i].hash;
    }
    return NULL;
}

static struct alias alias_of(const struct key_type *type)
{
    for (size_t i = 0; i < COUNT_OF(aliases); i++) {
        if (strcmp(aliases[i].native, type->name) == 0)
            return aliases[i];
    }
    return (struct alias){ type->name, type->name, type->name };
}

const char *transit_type_name(const struct key_type *type)
{
    return alias_of(type).type;
}

const char *transit_version_name(const struct key_type *type)
{
    return alias_of(type).version;
}

enum status transit_type_find(struct key_type *out, const char *name, struct problem *problem)
{
    for (const struct key_type *row = key_types; row->family != NULL; row++) {
        if (strcmp(transit_type_name(row), name) == 0) {
            *out = *row;
            return ST_OK;
        }
    }
    problem_describe(problem,
                     "the type \"%.32s\" is not offered; keys here only sign, so set \"type\" to "
                     "one of %s",
                     name, transit_type_name(key_types));
    for (const struct key_type *row = key_types + 1; row->family != NULL; row++)
        problem_describe(problem, "%s, %s", problem->detail, transit_type_name(row));
    return problem->status = ST_UNSUPPORTED;
}
