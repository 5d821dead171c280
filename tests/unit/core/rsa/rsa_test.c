#include <criterion/criterion.h>
#include <sodium.h>

#include "tests/unit/core/rsa/signer.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/workspace.h"

static const struct sig_options pkcs1 = { .hash = &hash_sha256, .padding = PADDING_PKCS1 };
static const struct sig_options pss = { .hash = &hash_sha256,
                                        .padding = PADDING_PSS,
                                        .salt_length = SALT_HASH };

static struct signing batch[JOBS_MAX];

static void run_batch(sig_function *function, struct workspace *workspace, size_t count)
{
    struct sig_job *jobs[JOBS_MAX];

    for (size_t i = 0; i < count; i++)
        jobs[i] = &batch[i].job;
    function(workspace, jobs, count);
}

static bool refused_with(const struct signing *signing, enum status status)
{
    const struct rsa_public_key *key = signing->job.public_key;

    return signing->job.status == status && signing->job.signature_len == 0 &&
           sodium_is_zero(signing->signature, key->size);
}

static struct sig_options random_options(const struct rng *rng)
{
    static const int salt_lengths[] = { 0, 1, 17, SALT_HASH, SALT_MAX };
    size_t hash_count = 1;

    while (hashes[hash_count] != NULL)
        hash_count++;

    struct sig_options options = { .hash = hashes[random_below(rng, hash_count)] };
    options.padding = random_below(rng, 2) == 0 ? PADDING_PKCS1 : PADDING_PSS;
    options.salt_length = salt_lengths[random_below(rng, COUNT_OF(salt_lengths))];
    return options;
}

/* Every seventh job has a digest of the wrong length, and every fifth is then altered. */
static void check_mixed_batch(struct workspace *workspace, const struct signer signers[],
                              size_t signer_count, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct signer signer = signers[random_below(&workspace->rng, signer_count)];

        signing_prepare(&batch[i], signer, random_options(&workspace->rng), bytes_of(&i, sizeof i));
        batch[i].job.input.len -= i % 7 == 6;
    }
    run_batch(rsa_sign, workspace, count);
    for (size_t i = 0; i < count; i++) {
        cr_expect(i % 7 == 6 ? refused_with(&batch[i], ST_BAD_REQUEST)
                             : batch[i].job.status == ST_OK);
        batch[i].digest[0] ^= i % 5 == 4;
    }
    FOR_EACH_BACKEND (judge) {
        workspace->backend = judge;
        run_batch(rsa_verify, workspace, count);
        for (size_t i = 0; i < count; i++) {
            enum status verdict = i % 5 == 4 ? ST_INVALID_SIGNATURE : ST_OK;

            cr_expect_eq(batch[i].job.status, i % 7 == 6 ? ST_BAD_REQUEST : verdict,
                         "job %zu of %zu", i, count);
        }
    }
}

Test(rsa_scheme, jobs_in_a_mixed_batch_keep_to_themselves)
{
    static const size_t sizes[] = { 1049, 1055, 2048, 2048, 3072 }; /* 3072 forces two slices */
    static const size_t counts[] = { 1, 9, JOBS_MAX };
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    struct signer signers[COUNT_OF(sizes)];

    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        signers[i] = signer_random(workspace, sizes[i]);
    FOR_EACH_BACKEND (backend) {
        for (size_t i = 0; i < COUNT_OF(counts); i++) {
            workspace->backend = backend;
            check_mixed_batch(workspace, signers, COUNT_OF(signers), counts[i]);
        }
    }
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        signer_free(&signers[i]);
    workspace_free(workspace);
}

Test(rsa_scheme, each_job_gets_its_own_salt_of_the_length_asked_for)
{
    static const int lengths[][2] = {
        { SALT_HASH, 32 }, { SALT_HASH, 32 }, { SALT_MAX, 94 }, { 94, 94 }, { 0, 0 }
    };
    struct workspace *workspace = workspace_new(&backend_gmp, 2);
    struct signer signer = signer_random(workspace, 1025);

    cr_expect_eq(rsa_salt_max(signer.public_key, &pss), 94);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        signing_prepare(&batch[i], signer, pss, bytes_of_string("the same"));
        batch[i].job.options.salt_length = lengths[i][0];
    }
    run_batch(rsa_sign, workspace, COUNT_OF(lengths));
    cr_expect_neq(memcmp(batch[0].signature, batch[1].signature, 129), 0);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        const int asked[] = { lengths[i][1], SALT_ANY, 5 };

        for (size_t j = 0; j < COUNT_OF(asked); j++) {
            batch[i].job.options.salt_length = asked[j];
            cr_expect_eq(signing_run(&batch[i], rsa_verify, workspace),
                         asked[j] == 5 ? ST_INVALID_SIGNATURE : ST_OK);
        }
    }
    signer_free(&signer);
    workspace_free(workspace);
}

Test(rsa_scheme, options_that_do_not_fit_are_the_callers_fault)
{
    static const struct sig_options unfit[] = {
        { .hash = &hash_sha384, .padding = PADDING_PKCS1 },
        { .hash = &hash_sha512, .padding = PADDING_PSS, .salt_length = SALT_MAX },
        { .hash = &hash_sha512, .padding = PADDING_PSS, .salt_length = SALT_ANY },
        { .hash = &hash_sha256, .padding = PADDING_PSS, .salt_length = SALT_HASH },
        { .hash = &hash_sha256, .padding = PADDING_PSS, .salt_length = 31 },
        { .hash = &hash_sha256, .padding = PADDING_PSS, .salt_length = INT32_MAX },
        { .hash = &hash_sha256, .padding = PADDING_PSS, .salt_length = -4 },
        { .hash = &hash_sha256, .padding = PADDING_COUNT },
    };
    struct workspace *workspace = workspace_new(&backend_gmp, 3);
    struct signer signer = signer_random(workspace, 512);
    struct signing *signing = &batch[0];

    for (size_t i = 0; i < COUNT_OF(unfit); i++) {
        signing_prepare(signing, signer, unfit[i], bytes_of(NULL, 0));
        signing_run(signing, rsa_sign, workspace);
        cr_expect(refused_with(signing, ST_BAD_REQUEST), "row %zu", i);
        cr_expect_eq(signing_run(signing, rsa_verify, workspace), ST_BAD_REQUEST, "row %zu", i);
    }
    signing_prepare(signing, signer, pss, bytes_of(NULL, 0));
    signing->job.options.salt_length = SALT_ANY;
    cr_expect_eq(signing_run(signing, rsa_sign, workspace), ST_BAD_REQUEST);
    signing->job.options = (struct sig_options){ .hash = NULL };
    cr_expect_eq(signing_run(signing, rsa_sign, workspace), ST_BAD_REQUEST);
    signer_free(&signer);
    workspace_free(workspace);
}

Test(rsa_scheme, a_signature_has_one_form)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 4);
    struct signer signer = signer_random(workspace, 1025);
    struct signing *signing = &batch[0];
    const uint8_t *n = (const uint8_t *)signer.public_key->n.value; /* little-endian */
    unsigned carry = 0;

    do {
        signing_prepare(signing, signer, pss, bytes_of(NULL, 0));
        cr_assert_eq(signing_run(signing, rsa_sign, workspace), ST_OK);
    } while (signing->signature[0] != 0);

    struct sig_job whole = signing->job;
    for (size_t skipped = 0; skipped < 2; skipped++) {
        for (size_t len = 0; len <= 130; len++) {
            signing->job.signature = whole.signature + skipped;
            signing->job.signature_len = len;
            cr_expect_eq(signing_run(signing, rsa_verify, workspace),
                         skipped == 0 && len == 129 ? ST_OK : ST_INVALID_SIGNATURE);
        }
    }
    /* s + n has the same power as s. */
    signing->job = whole;
    for (size_t i = 0; i < 129; i++, carry >>= 8) {
        carry += signing->signature[128 - i] + n[i];
        signing->signature[128 - i] = (uint8_t)carry;
    }
    cr_expect_eq(signing_run(signing, rsa_verify, workspace), ST_INVALID_SIGNATURE);
    signer_free(&signer);
    workspace_free(workspace);
}

Test(rsa_scheme, nothing_is_signed_without_randomness_or_scratch)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 5);
    struct signer signer = signer_random(workspace, 2048);

    FOR_EACH_BACKEND (backend) {
        for (size_t i = 0; i < 2; i++) {
            struct workspace lacking = *workspace;

            lacking.backend = backend;
            lacking.rng = rng_failing;
            signing_prepare(&batch[0], signer, i == 0 ? pkcs1 : pss, bytes_of(NULL, 0));
            signing_run(&batch[0], rsa_sign, &lacking);
            cr_expect(refused_with(&batch[0], ST_SYSTEM));

            lacking.rng = workspace->rng;
            lacking.scratch.size = i == 0 ? 256 : 1024; /* too little for blocks, or for the rest */
            signing_run(&batch[0], rsa_sign, &lacking);
            cr_expect(refused_with(&batch[0], ST_NO_MEMORY));
            cr_expect_eq(lacking.scratch.used, 0);
        }
    }
    signer_free(&signer);
    workspace_free(workspace);
}

/* ST_FAULT, not ST_NO_MEMORY, also shows that SCRATCH_SIZE is enough for the fullest slices. */
Test(rsa_scheme, a_faulty_key_releases_nothing_at_any_size)
{
    static const size_t shapes[][2] = {
        { 2048, JOBS_MAX }, { 3072, 48 }, { 4096, 40 }, { RSA_BITS_MAX, 16 }
    };
    struct workspace *workspace = workspace_new(backend_fastest(), 6);

    for (size_t shape = 0; shape < COUNT_OF(shapes); shape++) {
        struct signer signer = signer_faulty(workspace, shapes[shape][0]);
        size_t count = shapes[shape][1];

        for (size_t i = 0; i < count; i++)
            signing_prepare(&batch[i], signer, pss, bytes_of(NULL, 0));
        run_batch(rsa_sign, workspace, count);
        for (size_t i = 0; i < count; i++)
            cr_expect(refused_with(&batch[i], ST_FAULT), "%zu bits", shapes[shape][0]);
        signer_free(&signer);
    }
    workspace_free(workspace);
}
