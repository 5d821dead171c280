#include <criterion/criterion.h>
#include <sodium.h>

#include "core/ed25519/ed25519.h"
#include "tests/unit/support/vectors.h"
#include "tests/unit/support/workspace.h"

/* A key and a job for it. */
struct signing {
    struct ed25519_private_key private_key;
    struct ed25519_public_key public_key;
    uint8_t signature[ED25519_SIGNATURE_SIZE];
    struct sig_job job;
};

static void signing_init(struct signing *signing, const uint8_t *seed, struct bytes message)
{
    cr_assert_eq(ed25519_derive(&signing->private_key, &signing->public_key, seed), ST_OK);
    signing->job = (struct sig_job){
        .public_key = &signing->public_key,
        .private_key = &signing->private_key,
        .input = message,
        .signature = signing->signature,
    };
}

static enum status run(sig_function *function, struct workspace *workspace, struct sig_job *job)
{
    function(workspace, &job, 1);
    return job->status;
}

/* No back end takes part in Ed25519, so one run covers them all. */
Test(ed25519, reference_vectors)
{
    static const char *const columns[] = { "secret", "public", "message", "signed" };
    struct vectors *file = vectors_open("ed25519/sign.input");
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    size_t count = 0;

    for (char *line = vectors_line(file); line != NULL; line = vectors_line(file), count++) {
        struct signing signing;

        for (size_t i = 0; i < COUNT_OF(columns) && line != NULL; i++)
            vectors_set(file, columns[i], strsep(&line, ":"));
        signing_init(&signing, vectors_hex(file, "secret").data, vectors_hex(file, "message"));

        const uint8_t *point = vectors_hex(file, "public").data;
        bool passed = memcmp(signing.public_key.point, point, ED25519_PUBLIC_SIZE) == 0 &&
                      ed25519_public_key_init(&signing.public_key, point) == ST_OK &&
                      run(ed25519_sign, workspace, &signing.job) == ST_OK &&
                      memcmp(signing.signature, vectors_hex(file, "signed").data,
                             ED25519_SIGNATURE_SIZE) == 0 &&
                      run(ed25519_verify, workspace, &signing.job) == ST_OK;
        cr_expect(passed, "%s", vectors_where(file));
    }
    cr_expect_eq(count, 1024);
    workspace_free(workspace);
    vectors_close(file);
}

Test(ed25519, any_change_is_refused)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 2);
    uint8_t seed[ED25519_SEED_SIZE];
    struct signing signing;
    struct sig_job *job = &signing.job;

    random_fill(&workspace->rng, seed, sizeof seed);
    signing_init(&signing, seed, bytes_of(NULL, 0));
    cr_assert_eq(run(ed25519_sign, workspace, job), ST_OK);
    for (size_t i = 0; i < ED25519_SIGNATURE_SIZE; i++) {
        signing.signature[i] ^= 1 << i % 8;
        cr_expect_eq(run(ed25519_verify, workspace, job), ST_INVALID_SIGNATURE);
        signing.signature[i] ^= 1 << i % 8;
    }
    for (job->signature_len = 63; job->signature_len <= 65; job->signature_len++)
        cr_expect_eq(run(ed25519_verify, workspace, job),
                     job->signature_len == 64 ? ST_OK : ST_INVALID_SIGNATURE);
    job->signature_len = ED25519_SIGNATURE_SIZE;
    job->input = bytes_of("", 1);
    cr_expect_eq(run(ed25519_verify, workspace, job), ST_INVALID_SIGNATURE);

    /* S + L satisfies the equation too. L is -1 + 1, added as plain integers. */
    const uint8_t one[32] = { 1 };
    uint8_t minus_one[32];
    crypto_core_ed25519_scalar_negate(minus_one, one);
    sodium_add(signing.signature + 32, minus_one, 32);
    sodium_add(signing.signature + 32, one, 32);
    job->input.len = 0;
    cr_expect_eq(run(ed25519_verify, workspace, job), ST_INVALID_SIGNATURE);
    workspace_free(workspace);
}

Test(ed25519, a_damaged_point_signs_nothing_and_harms_no_other_job)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 3);
    struct signing signings[3];
    struct sig_job *jobs[] = { &signings[0].job, &signings[1].job, &signings[2].job };

    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        uint8_t seed[ED25519_SEED_SIZE];

        random_fill(&workspace->rng, seed, sizeof seed);
        signing_init(&signings[i], seed, bytes_of("message", i));
        memset(signings[i].signature, 0xff, ED25519_SIGNATURE_SIZE);
    }
    signings[1].private_key.seed_and_point[ED25519_SEED_SIZE + 5] ^= 1;
    ed25519_sign(workspace, jobs, COUNT_OF(jobs));
    cr_expect_eq(jobs[1]->status, ST_FAULT);
    cr_expect(sodium_is_zero(jobs[1]->signature, ED25519_SIGNATURE_SIZE));
    ed25519_verify(workspace, jobs, COUNT_OF(jobs));
    for (size_t i = 0; i < COUNT_OF(jobs); i++)
        cr_expect_eq(jobs[i]->status, i == 1 ? ST_INVALID_SIGNATURE : ST_OK);
    workspace_free(workspace);
}

Test(ed25519, weak_public_keys_are_refused)
{
    /* By y: of order 4, the identity, and off the curve. */
    uint8_t points[4][ED25519_PUBLIC_SIZE] = { { 0 }, { 1 }, { 2 } };
    struct ed25519_public_key key;

    memset(points[3], 0xff, ED25519_PUBLIC_SIZE); /* not below the prime */
    for (size_t i = 0; i < COUNT_OF(points); i++)
        cr_expect_eq(ed25519_public_key_init(&key, points[i]), ST_BAD_KEY, "point %zu", i);
}
