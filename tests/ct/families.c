#include "tests/ct/families.h"

#include "core/base/ct.h"
#include "core/ec/key.h"
#include "core/ed25519/ed25519.h"
#include "core/mldsa/key.h"

#define CHOOSE(option, member, value)                                                              \
    {                                                                                              \
        .set = OPTION_BIT(option), .options.member = (value)                                       \
    }

static void mark_rsa(void *private_key, const struct key_numbers *numbers)
{
    struct rsa_private_key *key = private_key;

    CT_SECRET(key + 1, rsa_private_key_size(&numbers->rsa) - sizeof *key);
    CT_SECRET(&key->p.inverse, sizeof key->p.inverse);
    CT_SECRET(&key->q.inverse, sizeof key->q.inverse);
}

static void mark_ecdsa(void *private_key, const struct key_numbers *numbers)
{
    (void)numbers;
    CT_SECRET(private_key, sizeof(struct ec_private_key));
}

static void mark_ed25519(void *private_key, const struct key_numbers *numbers)
{
    struct ed25519_private_key *key = private_key;

    (void)numbers;
    CT_SECRET(key->seed_and_point, ED25519_SEED_SIZE);
}

static void mark_mldsa(void *private_key, const struct key_numbers *numbers)
{
    struct mldsa_private_key *key = private_key;

    CT_SECRET(key->k, sizeof key->k);
    CT_SECRET(key->vectors, mldsa_set_by_variant(numbers->variant)->private_size - sizeof *key);
}

static const struct family_row rows[] = {
    { &key_family_rsa, mark_rsa, PATH_GMP, PATH_VECTOR,
      .ways = {
          { "pkcs1", CHOOSE(OPTION_PADDING, padding, PADDING_PKCS1) },
          { "pss", CHOOSE(OPTION_PADDING, padding, PADDING_PSS) },
          { "iso9796-2", CHOOSE(OPTION_PADDING, padding, PADDING_ISO9796_2) },
      } },
    { &key_family_ecdsa, mark_ecdsa, PATH_GMP, PATH_VECTOR,
      .ways = {
          { "hedged", CHOOSE(OPTION_DETERMINISTIC, deterministic, false) },
          { "deterministic", CHOOSE(OPTION_DETERMINISTIC, deterministic, true) },
          { "low s", CHOOSE(OPTION_LOW_S, low_s, true) },
      } },
    { &key_family_ed25519, mark_ed25519, PATH_OTHER, PATH_OTHER, .inside_library = true,
      .ways = { { .name = "pure" } } },
    { &key_family_mldsa, mark_mldsa, PATH_OTHER, PATH_VECTOR, .ways = { { .name = "hedged" } } },
};

const struct family_row *family_row_of(const struct key_family *family)
{
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (rows[i].family == family)
            return &rows[i];
    return NULL;
}
