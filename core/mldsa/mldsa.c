/* Algorithms 2 and 3 of FIPS 204, over arrays of jobs. */
#include "core/mldsa/mldsa.h"

#include <sodium.h>

#include "core/mldsa/internal.h"

static enum status find_mu(uint8_t mu[static MLDSA_MU_SIZE], const struct sig_job *job)
{
    const struct mldsa_public_key *key = job->public_key;
    struct shake shake;

    if (job->options.input_is_mu) {
        if (job->input.len != MLDSA_MU_SIZE)
            return ST_BAD_REQUEST;
        memcpy(mu, job->input.data, MLDSA_MU_SIZE);
        return ST_OK;
    }
    enum status st = mldsa_mu_begin(&shake, key->tr, job->options.context);
    if (st != ST_OK)
        return st;
    shake_absorb(&shake, job->input);
    shake_squeeze(&shake, mu, MLDSA_MU_SIZE);
    return ST_OK;
}

static enum status sign_one(struct workspace *workspace, const struct sig_job *job,
                            const uint8_t fresh[static MLDSA_SEED_SIZE])
{
    static const uint8_t zeros[MLDSA_SEED_SIZE];
    const struct mldsa_public_key *key = job->public_key;
    uint8_t mu[MLDSA_MU_SIZE];
    enum status st;

    if ((st = find_mu(mu, job)) != ST_OK ||
        (st = mldsa_sign_internal(job->signature, key, job->private_key, mu,
                                  job->options.deterministic ? zeros : fresh, workspace)) != ST_OK)
        return st;

    /* A signature made with a damaged matrix or vector would tell of the private key. */
    st = mldsa_verify_internal(key, mu, bytes_of(job->signature, key->params->signature_size),
                               workspace);
    return st == ST_INVALID_SIGNATURE ? ST_FAULT : st;
}

void mldsa_sign(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    size_t mark = workspace->scratch.used;
    uint8_t *fresh = scratch_take(&workspace->scratch, count * MLDSA_SEED_SIZE);
    enum status st =
        fresh == NULL ? ST_NO_MEMORY : rng_fill(&workspace->rng, fresh, count * MLDSA_SEED_SIZE);

    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];
        const struct mldsa_public_key *key = job->public_key;

        job->status = st != ST_OK ? st : sign_one(workspace, job, fresh + i * MLDSA_SEED_SIZE);
        job->signature_len = job->status == ST_OK ? key->params->signature_size : 0;
        job->recovered_len = 0;
        if (job->status != ST_OK)
            sodium_memzero(job->signature, key->params->signature_size);
    }
    scratch_release(&workspace->scratch, mark);
}

void mldsa_verify(struct workspace *workspace, struct sig_job *const jobs[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct sig_job *job = jobs[i];
        uint8_t mu[MLDSA_MU_SIZE];

        job->recovered_len = 0;
        if ((job->status = find_mu(mu, job)) == ST_OK)
            job->status = mldsa_verify_internal(
                job->public_key, mu, bytes_of(job->signature, job->signature_len), workspace);
    }
}
