#include "keys/types/type.h"

#include <ctype.h>
#include <stdio.h>

#include "core/ec/curve.h"

const struct key_type key_types[] = {
    { &key_family_rsa, 2048, "rsa-2048" },
    { &key_family_rsa, 3072, "rsa-3072" },
    { &key_family_rsa, 4096, "rsa-4096" },
    { &key_family_ecdsa, EC_P256, "ecdsa-p256" },
    { &key_family_ecdsa, EC_P384, "ecdsa-p384" },
    { &key_family_ecdsa, EC_P521, "ecdsa-p521" },
    { &key_family_ecdsa, EC_SECP256K1, "ecdsa-secp256k1" },
    { &key_family_ed25519, 0, "ed25519" },
    { &key_family_mldsa, 44, "ml-dsa-44" },
    { &key_family_mldsa, 65, "ml-dsa-65" },
    { &key_family_mldsa, 87, "ml-dsa-87" },
    { 0 },
};

struct key_type key_type_of(const struct key_family *family, unsigned variant)
{
    struct key_type type = { .family = family, .variant = variant };

    for (const struct key_type *row = key_types; row->family != NULL; row++)
        if (row->family == family && row->variant == variant)
            return *row;
    (void)snprintf(type.name, sizeof type.name, "%.12s-%u", family->name, variant);
    for (char *c = type.name; *c != '\0'; c++)
        *c = (char)tolower((unsigned char)*c);
    return type;
}

enum status key_type_find(struct key_type *out, const char *name, struct problem *problem)
{
    for (const struct key_type *row = key_types; row->family != NULL; row++) {
        if (strcmp(row->name, name) == 0) {
            *out = *row;
            return ST_OK;
        }
    }
    problem_describe(problem, "type must be one of %s", key_types[0].name);
    for (const struct key_type *row = key_types + 1; row->family != NULL; row++)
        problem_describe(problem, "%s, %s", problem->detail, row->name);
    return problem->status = ST_BAD_REQUEST;
}
