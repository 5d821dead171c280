/* NIST's ACVP cases, on every back end. */
#include <criterion/criterion.h>
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/core/mldsa/signer.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/vectors.h"

/* One file's cases, as they are read. */
struct run {
    struct vectors *file;
    struct mldsa_signer *signer;
    size_t cases, valid;
};

static void use_set(struct run *run, const struct backend *backend, unsigned variant)
{
    if (run->signer != NULL && run->signer->params->variant == variant)
        return;
    if (run->signer != NULL)
        mldsa_signer_free(run->signer);
    cr_assert_not_null(mldsa_set_by_variant(variant));
    run->signer = mldsa_signer_new(backend, mldsa_set_by_variant(variant), 1);
}

static void finish(struct run *run, size_t cases, size_t valid)
{
    cr_expect(run->cases == cases && run->valid == valid, "%s: %zu cases, %zu valid",
              vectors_where(run->file), run->cases, run->valid);
    if (run->signer != NULL)
        mldsa_signer_free(run->signer);
    vectors_close(run->file);
}

/* The files have a member on each line. A case ends with the member `last`. */
static bool next_json_case(struct run *run, const struct backend *backend, const char *last)
{
    for (char *line; (line = vectors_line(run->file)) != NULL;) {
        char *rest = NULL;
        const char *name = strtok_r(line, "\":, ", &rest);
        const char *value = strtok_r(NULL, "\":, ", &rest);

        if (name == NULL)
            continue;
        vectors_set(run->file, name, value == NULL ? "" : value);
        if (strcmp(name, "parameterSet") == 0 && value != NULL)
            use_set(run, backend, (unsigned)strtoul(value + strlen("ML-DSA-"), NULL, 10));
        if (strcmp(name, last) == 0)
            return run->signer != NULL;
    }
    return false;
}

static void expect_bytes(struct run *run, const char *name, const void *data, size_t len)
{
    cr_expect(bytes_equal(vectors_hex(run->file, name), bytes_of(data, len)), "%s: %s differs",
              vectors_where(run->file), name);
}

static void load_public(struct run *run, const char *name)
{
    struct mldsa_signer *signer = run->signer;
    struct bytes key = vectors_hex(run->file, name);

    cr_assert_eq(key.len, signer->params->public_size);
    mldsa_public_key_init(signer->public_key, signer->params, key.data, signer->workspace);
}

static void load_private(struct run *run, const char *name)
{
    struct mldsa_signer *signer = run->signer;
    struct bytes key = vectors_hex(run->file, name);

    cr_assert_eq(key.len, signer->params->private_size);
    memcpy(signer->private_key, key.data, key.len);
    cr_assert_eq(mldsa_complete(signer->private_key, signer->encoded_public, signer->params,
                                signer->workspace),
                 ST_OK);
    expect_bytes(run, name, signer->private_key, key.len);
    mldsa_public_key_init(signer->public_key, signer->params, signer->encoded_public,
                          signer->workspace);
}

/* The internal interface hashes the message with no domain byte and no context. */
static struct bytes internal_mu(struct run *run, uint8_t *mu, const char *message)
{
    shake256_of_pair(mu, MLDSA_MU_SIZE, bytes_of(run->signer->public_key->tr, MLDSA_HASH_SIZE),
                     vectors_hex(run->file, message));
    return bytes_of(mu, MLDSA_MU_SIZE);
}

static void check_signing(struct run *run, struct sig_options options, struct bytes input,
                          const char *rnd, const char *expected)
{
    struct workspace *workspace = run->signer->workspace;
    struct scripted_rng script = { .then = workspace->rng };
    uint8_t signature[MLDSA_ENCODING_ROOM];

    if (!options.deterministic)
        script.script = vectors_hex(run->file, rnd);
    workspace->rng = rng_scripted(&script);
    run->valid += mldsa_signer_sign(run->signer, signature, options, input) == ST_OK;
    workspace->rng = script.then;
    expect_bytes(run, expected, signature, run->signer->params->signature_size);
    run->cases++;
}

static void check_verifying(struct run *run, struct bytes mu, const char *signature, bool valid)
{
    cr_expect_eq(mldsa_signer_verify(run->signer, vectors_hex(run->file, signature),
                                     (struct sig_options){ .input_is_mu = true }, mu),
                 valid ? ST_OK : ST_INVALID_SIGNATURE, "%s", vectors_where(run->file));
    run->cases++;
    run->valid += valid;
}

static bool says(struct run *run, const char *name, const char *value)
{
    return strcmp(vectors_text(run->file, name), value) == 0;
}

Test(mldsa_vectors, key_generation)
{
    FOR_EACH_BACKEND (backend) {
        struct run run = { .file = vectors_open("ml-dsa/acvp-internal-keygen.json") };

        for (; next_json_case(&run, backend, "sk"); run.cases++) {
            struct mldsa_signer *signer = run.signer;

            run.valid +=
                mldsa_derive(signer->private_key, signer->encoded_public, signer->params,
                             vectors_hex(run.file, "seed").data, signer->workspace) == ST_OK;
            expect_bytes(&run, "pk", signer->encoded_public, signer->params->public_size);
            expect_bytes(&run, "sk", signer->private_key, signer->params->private_size);
        }
        finish(&run, 75, 75);
    }
}

Test(mldsa_vectors, signing_with_a_context)
{
    FOR_EACH_BACKEND (backend) {
        struct run run = { .file = vectors_open("ml-dsa/acvp-external-siggen.json") };

        while (next_json_case(&run, backend, "signature")) {
            load_private(&run, "sk");
            check_signing(&run, (struct sig_options){ .context = vectors_hex(run.file, "context") },
                          vectors_hex(run.file, "message"), "rnd", "signature");
        }
        finish(&run, 45, 45);
    }
}

Test(mldsa_vectors, internal_signing)
{
    FOR_EACH_BACKEND (backend) {
        struct run run = { .file = vectors_open("ml-dsa/acvp-internal-siggen.json") };
        uint8_t mu[MLDSA_MU_SIZE];

        while (next_json_case(&run, backend, "signature")) {
            struct sig_options options = { .input_is_mu = true,
                                           .deterministic = says(&run, "deterministic", "true") };

            load_private(&run, "sk");
            check_signing(&run, options, internal_mu(&run, mu, "message"), "rnd", "signature");
        }
        finish(&run, 60, 60);
    }
}

Test(mldsa_vectors, internal_verifying)
{
    FOR_EACH_BACKEND (backend) {
        struct run run = { .file = vectors_open("ml-dsa/acvp-internal-sigver.json") };
        uint8_t mu[MLDSA_MU_SIZE];

        while (next_json_case(&run, backend, "signature")) {
            load_public(&run, "pk");
            check_verifying(&run, internal_mu(&run, mu, "message"), "signature",
                            says(&run, "testPassed", "true"));
        }
        finish(&run, 45, 9);
    }
}

static struct run open_text(const struct backend *backend, unsigned variant, bool external_mu,
                            const char *mode)
{
    char path[64];

    (void)snprintf(path, sizeof path, "ml-dsa/MLDSA_%s%u_ACVP_%s.txt", external_mu ? "EXTMU_" : "",
                   variant, mode);
    struct run run = { .file = vectors_open(path) };
    use_set(&run, backend, variant);
    return run;
}

static void check_text_files(const struct backend *backend, unsigned variant, bool external_mu)
{
    struct run run = open_text(backend, variant, external_mu, "sigGen");
    uint8_t mu[MLDSA_MU_SIZE];

    while (vectors_next(run.file, "siggen_sig")) {
        load_private(&run, "siggen_sk");
        expect_bytes(&run, "siggen_pk", run.signer->encoded_public,
                     run.signer->params->public_size);
        check_signing(&run, (struct sig_options){ .input_is_mu = true },
                      external_mu ? vectors_hex(run.file, "siggen_mu")
                                  : internal_mu(&run, mu, "siggen_msg"),
                      "siggen_rnd", "siggen_sig");
    }
    finish(&run, 15, 15);

    run = open_text(backend, variant, external_mu, "sigVer");
    while (vectors_next(run.file, "sigver_result")) {
        load_public(&run, "sigver_pk");
        check_verifying(&run,
                        external_mu ? vectors_hex(run.file, "sigver_mu")
                                    : internal_mu(&run, mu, "sigver_msg"),
                        "sigver_sig", says(&run, "sigver_result", "True"));
    }
    finish(&run, 15, 3);
}

Test(mldsa_vectors, messages_and_external_mu)
{
    FOR_EACH_BACKEND (backend) {
        for (size_t i = 0; i < MLDSA_SET_COUNT; i++) {
            check_text_files(backend, mldsa_sets[i].variant, false);
            check_text_files(backend, mldsa_sets[i].variant, true);
        }
    }
}
