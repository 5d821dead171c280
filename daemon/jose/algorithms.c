#include "daemon/jose/algorithms.h"

#define JOSE_RSA_BITS_MIN 2048 /* RFC 7518, 3.3 and 3.5 */

#define PKCS1(sha)                                                                                 \
    {                                                                                              \
        OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING), .options = {                         \
            .hash = &(sha),                                                                        \
            .padding = PADDING_PKCS1                                                               \
        }                                                                                          \
    }
#define PSS(sha)                                                                                   \
    {                                                                                              \
        OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_PADDING) | OPTION_BIT(OPTION_SALT_LENGTH),     \
            .options = {                                                                           \
                &(sha),                                                                            \
                PADDING_PSS,                                                                       \
                .salt_length = SALT_HASH                                                           \
            }                                                                                      \
    }
#define ECDSA(sha)                                                                                 \
    {                                                                                              \
        OPTION_BIT(OPTION_HASH) | OPTION_BIT(OPTION_ENCODING), .options = {                        \
            &(sha),                                                                                \
            .encoding = ENCODING_RAW                                                               \
        }                                                                                          \
    }

/*
 * RFC 7518 section 3, RFC 8812 (ES256K), RFC 8037 (EdDSA), RFC 9864 (Ed25519), and "ML-DSA for JOSE
 * and COSE", which signs with an empty context.
 */
static const struct jose_algorithm algorithms[] = {
    { "RS256", "rsa-", PKCS1(hash_sha256) },
    { "RS384", "rsa-", PKCS1(hash_sha384) },
    { "RS512", "rsa-", PKCS1(hash_sha512) },
    { "PS256", "rsa-", PSS(hash_sha256) },
    { "PS384", "rsa-", PSS(hash_sha384) },
    { "PS512", "rsa-", PSS(hash_sha512) },
    { "ES256", "ecdsa-p256", ECDSA(hash_sha256) },
    { "ES384", "ecdsa-p384", ECDSA(hash_sha384) },
    { "ES512", "ecdsa-p521", ECDSA(hash_sha512) },
    { "ES256K", "ecdsa-secp256k1", ECDSA(hash_sha256) },
    { "EdDSA", "ed25519", { 0 } },
    { "Ed25519", "ed25519", { 0 } },
    { "ML-DSA-44", "ml-dsa-44", { 0 } },
    { "ML-DSA-65", "ml-dsa-65", { 0 } },
    { "ML-DSA-87", "ml-dsa-87", { 0 } },
};

static bool fits_type(const struct jose_algorithm *algorithm, const struct key_type *type)
{
    size_t len = strlen(algorithm->key_type);
    bool is_start = algorithm->key_type[len - 1] == '-';

    return strncmp(algorithm->key_type, type->name, is_start ? len : len + 1) == 0;
}

static bool is_too_short(const struct key_type *type)
{
    return type->family == &key_family_rsa && type->variant < JOSE_RSA_BITS_MIN;
}

static bool is_allowed(const struct jose_algorithm *algorithm, const struct key *key)
{
    struct sig_choices choices = algorithm->choices;
    struct key_policy policy = key->policy;
    struct problem ignored;

    policy.disabled = false; /* that is for the service layer to refuse, in its own words */
    return fits_type(algorithm, &key->type) && !is_too_short(&key->type) &&
           policy_settle(&policy, key->versions[0]->material, PURPOSE_VERIFY, &choices, &ignored) ==
               ST_OK;
}

/* How well it matches the policy's own defaults, the padding counting for more than the hash. */
static unsigned preference(const struct jose_algorithm *algorithm, const struct key_policy *policy)
{
    const struct sig_options *options = &algorithm->choices.options;

    return 2U * (policy->padding_count > 0 && policy->paddings[0] == options->padding) +
           (policy->hash_count > 0 && policy->hashes[0] == options->hash);
}

static void explain_refusal(const struct key *key, const char *name, struct problem *problem)
{
    const char *separator = "";

    problem->status = name == NULL ? ST_POLICY : ST_BAD_REQUEST;
    problem_describe(problem, "the algorithms that the key \"%s\" takes are: ", key->name);
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        if (is_allowed(&algorithms[i], key)) {
            problem_describe(problem, "%s%s%s", problem->detail, separator, algorithms[i].name);
            separator = ", ";
        } else if (name != NULL && fits_type(&algorithms[i], &key->type) &&
                   strcmp(algorithms[i].name, name) == 0) {
            problem->status = ST_POLICY;
        }
    }
    if (is_too_short(&key->type))
        problem_describe(problem, "%snone, because a JWT needs an RSA key of at least %d bits",
                         problem->detail, JOSE_RSA_BITS_MIN);
    else if (separator[0] == '\0')
        problem_describe(problem, "%snone, because of its policy", problem->detail);
    if (name != NULL)
        problem_describe(problem, "\"alg\" is \"%.32s\", but %s", name, problem->detail);
}

const struct jose_algorithm *jose_algorithm_for(const struct key *key, const char *name,
                                                struct problem *problem)
{
    const struct jose_algorithm *best = NULL;

    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        const struct jose_algorithm *algorithm = &algorithms[i];

        if ((name == NULL || strcmp(algorithm->name, name) == 0) &&
            (best == NULL ||
             preference(algorithm, &key->policy) > preference(best, &key->policy)) &&
            is_allowed(algorithm, key))
            best = algorithm;
    }
    if (best == NULL)
        explain_refusal(key, name, problem);
    return best;
}

const struct jose_algorithm *jose_sole_algorithm(const struct key *key)
{
    const struct jose_algorithm *first = NULL;

    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        const struct jose_algorithm *algorithm = &algorithms[i];

        if (!is_allowed(algorithm, key))
            continue;
        if (first == NULL)
            first = algorithm;
        else if (algorithm->choices.set != 0) /* else it is another name for the same */
            return NULL;
    }
    return first;
}
