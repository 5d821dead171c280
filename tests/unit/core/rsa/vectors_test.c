/* The known answers of NIST and of RSA Laboratories, on every back end. */
#include <criterion/criterion.h>
#include <strings.h>

#include "core/base/buffer.h"
#include "core/rsa/keygen.h"
#include "tests/unit/core/rsa/signer.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/vectors.h"
#include "tests/unit/support/workspace.h"

static void prepare_case(struct signing *signing, struct signer signer, struct vectors *file,
                         enum padding padding)
{
    struct sig_options options = { .hash = hash_find(vectors_text(file, "SHAAlg")),
                                   .padding = padding };

    cr_assert_not_null(options.hash);
    if (padding == PADDING_PSS)
        options.salt_length = (int)vectors_hex(file, "SaltVal").len;
    signing_prepare(signing, signer, options, vectors_hex(file, "Msg"));
}

static void check_signing(struct workspace *workspace, struct signer signer, struct vectors *file,
                          enum padding padding)
{
    struct scripted_rng salt = { .then = workspace->rng };
    struct signing signing;

    prepare_case(&signing, signer, file, padding);
    if (padding == PADDING_PSS)
        salt.script = vectors_hex(file, "SaltVal");
    workspace->rng = rng_scripted(&salt);
    bool passed = signing_run(&signing, rsa_sign, workspace) == ST_OK &&
                  bytes_equal(bytes_of(signing.signature, signing.job.signature_len),
                              vectors_hex(file, "S")) &&
                  signing_run(&signing, rsa_verify, workspace) == ST_OK;
    cr_expect(passed, "%s on %s", vectors_where(file), workspace->backend->name);
    workspace->rng = salt.then;
}

/* These files give n, e and d only. */
static struct signer nist_signer(struct workspace *workspace, struct vectors *file)
{
    struct rsa_parts parts = { .n = vectors_hex(file, "n"),
                               .e = vectors_hex(file, "e"),
                               .d = vectors_hex(file, "d") };

    cr_assert_eq(rsa_recover_parts(workspace, &parts), ST_OK, "%s", vectors_where(file));
    struct signer signer = signer_of_parts(workspace, &parts);
    scratch_release(&workspace->scratch, 0);
    return signer;
}

static void check_nist_signing(const char *path, enum padding padding)
{
    struct vectors *file = vectors_open(path);
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    size_t count = 0;

    while (vectors_next(file, "d")) {
        struct signer signer = nist_signer(workspace, file);

        for (size_t i = 0; i < 50 && vectors_next(file, "S"); i++, count++) {
            FOR_EACH_BACKEND (backend) {
                workspace->backend = backend;
                check_signing(workspace, signer, file, padding);
            }
        }
        signer_free(&signer);
    }
    cr_expect_eq(count, 250);
    workspace_free(workspace);
    vectors_close(file);
}

Test(rsa_vectors, nist_pkcs1_signing)
{
    check_nist_signing("rsa-nist/SigGen15_186-2.txt", PADDING_PKCS1);
}

Test(rsa_vectors, nist_pss_signing)
{
    check_nist_signing("rsa-nist/SigGenPSS_186-2.txt", PADDING_PSS);
}

Test(rsa_vectors, nist_pkcs1_verifying)
{
    struct vectors *file = vectors_open("rsa-nist/SigVer15_186-3.rsp");
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    size_t count = 0;
    size_t valid_count = 0;

    for (; vectors_next(file, "Result"); count++) {
        struct rsa_parts parts = { .n = vectors_hex(file, "n"), .e = vectors_hex(file, "e") };
        struct signer signer = signer_of_parts(workspace, &parts);
        struct bytes signature = vectors_hex(file, "S");
        bool valid = vectors_text(file, "Result")[0] == 'P';
        struct signing signing;

        prepare_case(&signing, signer, file, PADDING_PKCS1);
        memcpy(signing.signature, signature.data, signature.len);
        signing.job.signature_len = signature.len;
        FOR_EACH_BACKEND (backend) {
            workspace->backend = backend;
            cr_expect_eq(signing_run(&signing, rsa_verify, workspace),
                         valid ? ST_OK : ST_INVALID_SIGNATURE, "%s on %s", vectors_where(file),
                         backend->name);
        }
        valid_count += valid;
        signer_free(&signer);
    }
    cr_expect_eq(count, 450);
    cr_expect_eq(valid_count, 75);
    workspace_free(workspace);
    vectors_close(file);
}

/* NIST's name for what follows a heading of RSA Laboratories, or NULL. */
static const char *labs_name(const char *line)
{
    static const char *const names[][2] = {
        { "# Modulus:", "n" },           { "# Public exponent:", "e" },
        { "# Exponent:", "d" }, /* also e, but the private key comes last */
        { "# Prime 1:", "p" },           { "# Prime 2:", "q" },
        { "# Prime exponent 1:", "dp" }, { "# Prime exponent 2:", "dq" },
        { "# Coefficient:", "qinv" },    { "# Message to be signed:", "Msg" },
        { "# Salt:", "SaltVal" },        { "# Signature", "S" },
    };

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strncasecmp(line, names[i][0], strlen(names[i][0])) == 0)
            return names[i][1];
    return NULL;
}

/* Reads through the next signature. A value is lines of spaced hex that end at an empty line. */
static bool labs_next(struct vectors *file)
{
    for (const char *line = vectors_line(file); line != NULL; line = vectors_line(file)) {
        const char *name = labs_name(line);
        struct buffer hex = { 0 };

        if (name == NULL)
            continue;
        while ((line = vectors_line(file)) != NULL && line[0] != '\0')
            for (; *line != '\0'; line++)
                buffer_append(&hex, line, *line == ' ' ? 0 : 1);
        vectors_set(file, name, buffer_string(&hex));
        buffer_free(&hex);
        if (strcmp(name, "S") == 0)
            return true;
    }
    return false;
}

static void check_labs_signing(const char *path, enum padding padding, size_t expected_count)
{
    struct vectors *file = vectors_open(path);
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    size_t count = 0;

    vectors_set(file, "SHAAlg", "SHA1");
    for (; labs_next(file); count++) {
        struct rsa_parts parts = {
            vectors_hex(file, "n"),  vectors_hex(file, "e"),    vectors_hex(file, "d"),
            vectors_hex(file, "p"),  vectors_hex(file, "q"),    vectors_hex(file, "dp"),
            vectors_hex(file, "dq"), vectors_hex(file, "qinv"),
        };
        struct signer signer = signer_of_parts(workspace, &parts);

        FOR_EACH_BACKEND (backend) {
            workspace->backend = backend;
            check_signing(workspace, signer, file, padding);
        }
        signer_free(&signer);
    }
    cr_expect_eq(count, expected_count, "%s", path);
    workspace_free(workspace);
    vectors_close(file);
}

Test(rsa_vectors, labs_pkcs1)
{
    check_labs_signing("rsa-labs/pkcs1v15sign-vectors.txt", PADDING_PKCS1, 300);
}

Test(rsa_vectors, labs_pss)
{
    check_labs_signing("rsa-labs/pss-vect.txt", PADDING_PSS, 60);
    check_labs_signing("rsa-labs/pss-int.txt", PADDING_PSS, 1);
}
