#include "tests/unit/core/mldsa/signer.h"

#include <criterion/criterion.h>
#include <stdlib.h>

struct mldsa_signer *mldsa_signer_new(const struct backend *backend,
                                      const struct mldsa_params *params, uint64_t seed)
{
    struct mldsa_signer *signer = malloc(sizeof *signer);
    uint8_t xi[MLDSA_SEED_SIZE];

    cr_assert_not_null(signer);
    signer->params = params;
    signer->workspace = workspace_new(backend, seed);
    signer->public_key = aligned_alloc(_Alignof(struct poly), mldsa_public_key_size(params));
    signer->private_key = calloc(1, params->private_size);
    cr_assert(signer->public_key != NULL && signer->private_key != NULL);
    random_fill(&signer->workspace->rng, xi, sizeof xi);
    cr_assert_eq(
        mldsa_derive(signer->private_key, signer->encoded_public, params, xi, signer->workspace),
        ST_OK);
    mldsa_public_key_init(signer->public_key, params, signer->encoded_public, signer->workspace);
    return signer;
}

void mldsa_signer_free(struct mldsa_signer *signer)
{
    workspace_free(signer->workspace);
    free(signer->public_key);
    free(signer->private_key);
    free(signer);
}

enum status mldsa_signer_sign(struct mldsa_signer *signer, uint8_t *signature,
                              struct sig_options options, struct bytes input)
{
    struct sig_job job = { signer->public_key, signer->private_key, options, input,
                           .signature = signature };

    mldsa_sign(signer->workspace, (struct sig_job *const[]){ &job }, 1);
    cr_expect_eq(job.signature_len, job.status == ST_OK ? signer->params->signature_size : 0);
    return job.status;
}

enum status mldsa_signer_verify(struct mldsa_signer *signer, struct bytes signature,
                                struct sig_options options, struct bytes input)
{
    uint8_t *copy = malloc(signature.len + (signature.len == 0));
    struct sig_job job = {
        signer->public_key, NULL, options, input, .signature = copy, .signature_len = signature.len
    };

    if (copy == NULL)
        return ST_NO_MEMORY;
    memcpy(copy, signature.data, signature.len);
    mldsa_verify(signer->workspace, (struct sig_job *const[]){ &job }, 1);
    free(copy);
    return job.status;
}
