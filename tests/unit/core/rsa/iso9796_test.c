/* Message recovery: the published examples, and properties at every alignment of the modulus. */
#include <criterion/criterion.h>

#include "core/rsa/keygen.h"
#include "core/rsa/padding.h"
#include "tests/unit/core/rsa/signer.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/vectors.h"
#include "tests/unit/support/workspace.h"

struct recovery {
    struct signing signing;
    uint8_t recovered[RSA_BYTES_MAX];
};

static struct sig_job *prepare(struct recovery *recovery, struct signer signer,
                               struct sig_options options, struct bytes message)
{
    struct sig_job *job = &recovery->signing.job;

    signing_prepare(&recovery->signing, signer, options, message);
    job->input = message;
    job->recovered = recovery->recovered;
    return job;
}

static bool recovers(struct recovery *recovery, struct workspace *workspace, struct bytes m1,
                     struct bytes m2)
{
    struct sig_job *job = &recovery->signing.job;

    job->input = m2;
    if (signing_run(&recovery->signing, rsa_verify, workspace) == ST_OK) {
        cr_assert(bytes_equal(bytes_of(job->recovered, job->recovered_len), m1));
        return true;
    }
    cr_assert(job->status == ST_INVALID_SIGNATURE && job->recovered_len == 0);
    return false;
}

static void check_example(struct workspace *workspace, struct signer signer, struct vectors *file)
{
    struct scripted_rng salt = { vectors_hex(file, "salt"), workspace->rng };
    struct sig_options options = {
        .hash = strcmp(vectors_text(file, "hash"), "RIPEMD-160") == 0
                    ? &hash_ripemd160
                    : hash_find(vectors_text(file, "hash")),
        .padding = vectors_number(file, "scheme") == 1 ? PADDING_ISO9796_2_DS1 : PADDING_ISO9796_2,
        .salt_length = (int)salt.script.len,
        .trailer = vectors_hex(file, "trailer").len == 2 ? TRAILER_EXPLICIT : TRAILER_IMPLICIT,
    };
    struct bytes expected = vectors_hex(file, "sig");
    struct recovery recovery;
    struct sig_job *job = prepare(&recovery, signer, options, vectors_hex(file, "msg"));

    if (signer.private_key != NULL) {
        workspace->rng = rng_scripted(&salt);
        cr_expect_eq(signing_run(&recovery.signing, rsa_sign, workspace), ST_OK);
        workspace->rng = salt.then;
        cr_expect(bytes_equal(bytes_of(job->signature, job->signature_len), expected) &&
                      job->recovered_len == vectors_hex(file, "m1").len,
                  "%s on %s", vectors_where(file), workspace->backend->name);
    }
    memcpy(job->signature, expected.data, expected.len);
    job->signature_len = expected.len;
    cr_expect(recovers(&recovery, workspace, vectors_hex(file, "m1"), vectors_hex(file, "m2")),
              "%s on %s", vectors_where(file), workspace->backend->name);
}

Test(iso9796, published_examples)
{
    struct vectors *file = vectors_open("iso9796-2/examples.txt");
    struct workspace *workspace = workspace_new(&backend_gmp, 1);
    size_t count = 0;
    size_t signed_count = 0;

    for (; vectors_next(file, "sig"); count++) {
        struct rsa_parts parts = { .n = vectors_hex(file, "n"),
                                   .e = vectors_hex(file, "e"),
                                   .d = vectors_hex(file, "d") };

        if (parts.d.len != 0) {
            cr_assert_eq(rsa_recover_parts(workspace, &parts), ST_OK, "%s", vectors_where(file));
            signed_count++;
        }

        struct signer signer = signer_of_parts(workspace, &parts);
        scratch_release(&workspace->scratch, 0);
        FOR_EACH_BACKEND (backend) {
            workspace->backend = backend;
            check_example(workspace, signer, file);
        }
        signer_free(&signer);
        vectors_set(file, "d", "");
    }
    cr_expect(count == 7 && signed_count == 6);
    workspace_free(workspace);
    vectors_close(file);
}

static const struct sig_options schemes[] = {
    { &hash_sha256, .padding = PADDING_ISO9796_2, .salt_length = 20 },
    { &hash_sha1, .padding = PADDING_ISO9796_2, .trailer = TRAILER_EXPLICIT },
    { &hash_sha256, .padding = PADDING_ISO9796_2_DS1 },
    { &hash_sha1, .padding = PADDING_ISO9796_2_DS1, .trailer = TRAILER_EXPLICIT },
};

/* The standard's formula, which is in bits. */
static size_t capacity_of(size_t bits, const struct sig_options *options)
{
    size_t bytes = options->hash->size + (size_t)options->salt_length +
                   (options->trailer == TRAILER_EXPLICIT ? 2 : 1);

    return (bits - 8 * bytes - (options->padding == PADDING_ISO9796_2 ? 2 : 4)) / 8;
}

static void check_splits(struct workspace *workspace, struct signer signer,
                         const struct sig_options *options, size_t len)
{
    size_t capacity = capacity_of(signer.public_key->bits, options);
    size_t carried = len < capacity ? len : capacity;
    uint8_t message[RSA_BYTES_MAX];
    struct recovery recovery;

    random_fill(&workspace->rng, message, sizeof message);

    struct sig_job *job = prepare(&recovery, signer, *options, bytes_of(message, len));
    cr_assert_eq(signing_run(&recovery.signing, rsa_sign, workspace), ST_OK);
    cr_assert_eq(job->recovered_len, carried);
    for (size_t split = carried < 2 ? 0 : carried - 2; split <= len; split++)
        cr_assert_eq(recovers(&recovery, workspace, bytes_of(message, split),
                              bytes_of(message + split, len - split)),
                     split == carried);
    cr_assert(!recovers(&recovery, workspace, bytes_of(message, carried),
                        bytes_of(message + carried, len - carried + 1)));
}

Test(iso9796, every_length_comes_back_under_one_split_alone)
{
    struct workspace *workspace = workspace_new(&backend_gmp, 2);

    for (size_t bits = 512; bits < 520; bits++) {
        struct signer signer = signer_random(workspace, bits);

        for (size_t i = 0; i < COUNT_OF(schemes); i++)
            for (size_t len = 0; len < capacity_of(bits, &schemes[i]) + 4; len++)
                check_splits(workspace, signer, &schemes[i], len);
        signer_free(&signer);
    }
    workspace_free(workspace);
}

static void check_every_bit(const struct rsa_padding *padding, struct sig_job *job,
                            const struct rsa_public_key *key)
{
    static const uint8_t salt[20] = { 1 };
    int salt_length = job->options.salt_length;
    uint8_t block[RSA_BYTES_MAX], changed[RSA_BYTES_MAX], spare[RSA_BYTES_MAX];

    padding->encode(key, job, bytes_of(salt, (size_t)salt_length), block);
    job->input =
        bytes_of(job->input.data + job->recovered_len, job->input.len - job->recovered_len);
    for (size_t bit = 0; bit < key->bits; bit++) {
        memcpy(changed, block, key->size);
        changed[key->size - 1 - bit / 8] ^= (uint8_t)(1 << bit % 8);
        cr_assert(!padding->matches(key, job, salt_length, changed, spare), "bit %zu", bit);
    }
    cr_assert(padding->matches(key, job, salt_length, block, spare));
}

Test(iso9796, every_bit_of_the_block_counts)
{
    static const uint8_t message[100] = "\xbb\xba a message that starts like the filler";
    struct workspace *workspace = workspace_new(&backend_gmp, 3);
    struct recovery recovery;

    for (size_t bits = 512; bits < 520; bits++) {
        struct signer signer = signer_faulty(workspace, bits);

        for (size_t i = 0; i < COUNT_OF(schemes); i++)
            for (size_t len = 0; len <= sizeof message; len += 20)
                check_every_bit(schemes[i].padding == PADDING_ISO9796_2
                                    ? &rsa_padding_iso9796_2
                                    : &rsa_padding_iso9796_2_ds1,
                                prepare(&recovery, signer, schemes[i], bytes_of(message, len)),
                                signer.public_key);
        signer_free(&signer);
    }
    workspace_free(workspace);
}

Test(iso9796, options_that_cannot_work_are_refused)
{
    static const struct sig_options refused[] = {
        { &hash_sha256, .padding = PADDING_ISO9796_2, .salt_length = SALT_ANY },
        { &hash_sha256, .padding = PADDING_ISO9796_2, .salt_length = 31 },
        { &hash_sha512, .padding = PADDING_ISO9796_2 },
        { &hash_sha512, .padding = PADDING_ISO9796_2_DS1 },
        { &hash_sha3_256, .padding = PADDING_ISO9796_2, .trailer = TRAILER_EXPLICIT },
        { &hash_sha3_256, .padding = PADDING_ISO9796_2_DS1, .trailer = TRAILER_EXPLICIT },
    };
    struct workspace *workspace = workspace_new(&backend_gmp, 4);
    struct signer signer = signer_random(workspace, 512);
    struct recovery recovery;

    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        prepare(&recovery, signer, refused[i], (struct bytes){ 0 });
        cr_expect_eq(signing_run(&recovery.signing, rsa_sign, workspace), ST_BAD_REQUEST);
        cr_expect_eq(signing_run(&recovery.signing, rsa_verify, workspace), ST_BAD_REQUEST);
    }
    cr_expect_null(hash_find(hash_ripemd160.name));
    signer_free(&signer);
    workspace_free(workspace);
}
