#include <criterion/criterion.h>
#include <sodium.h>

#include "core/mldsa/pack.h"
#include "tests/unit/core/mldsa/signer.h"
#include "tests/unit/support/backends.h"

static const struct mldsa_params *const sets_end = mldsa_sets + MLDSA_SET_COUNT;
static const struct bytes message = { (const uint8_t *)"message", 7 };
static const struct sig_options hedged;

static void expect_no_signature(struct mldsa_signer *signer, struct sig_options options,
                                enum status expected)
{
    uint8_t signature[MLDSA_ENCODING_ROOM];

    memset(signature, 0xff, sizeof signature);
    cr_expect_eq(mldsa_signer_sign(signer, signature, options, message), expected);
    cr_expect(sodium_is_zero(signature, signer->params->signature_size));
}

Test(mldsa, back_ends_give_the_same_signatures)
{
    FOR_EACH_BACKEND (backend) {
        for (const struct mldsa_params *params = mldsa_sets; params < sets_end; params++) {
            struct mldsa_signer *ours = mldsa_signer_new(backend, params, 7);
            struct mldsa_signer *reference = mldsa_signer_new(&backend_gmp, params, 7);
            uint8_t signature[MLDSA_ENCODING_ROOM], expected[MLDSA_ENCODING_ROOM];

            for (int i = 0; i < (backend == &backend_gmp ? 1 : 30); i++) {
                cr_expect_eq(mldsa_signer_sign(ours, signature, hedged, message), ST_OK);
                cr_expect_eq(mldsa_signer_sign(reference, expected, hedged, message), ST_OK);
                cr_expect_arr_eq(signature, expected, params->signature_size);
            }
            mldsa_signer_free(ours);
            mldsa_signer_free(reference);
        }
    }
}

Test(mldsa, jobs_in_one_call_are_independent)
{
    static uint8_t signatures[5][MLDSA_ENCODING_ROOM];
    struct mldsa_signer *small = mldsa_signer_new(backend_fastest(), &mldsa_sets[0], 1);
    struct mldsa_signer *large = mldsa_signer_new(backend_fastest(), &mldsa_sets[2], 2);
    const struct sig_options long_context = { .context = { small->encoded_public, 256 } };
    struct sig_job jobs[] = {
        { small->public_key, small->private_key, hedged, message, .signature = signatures[0] },
        { small->public_key, small->private_key, long_context, message,
          .signature = signatures[1] },
        { large->public_key, large->private_key, hedged, .signature = signatures[2] },
        { large->public_key,
          large->private_key,
          { .input_is_mu = true },
          message,
          .signature = signatures[3] },
        { small->public_key, small->private_key, hedged, message, .signature = signatures[4] },
    };
    struct sig_job *const list[] = { jobs, jobs + 1, jobs + 2, jobs + 3, jobs + 4 };
    sig_function *const steps[] = { mldsa_sign, mldsa_verify };

    for (size_t step = 0; step < COUNT_OF(steps); step++) {
        steps[step](small->workspace, list, COUNT_OF(list));
        for (size_t i = 0; i < COUNT_OF(jobs); i++) {
            cr_expect_eq(jobs[i].status, i % 2 == 0 ? ST_OK : ST_BAD_REQUEST);
            jobs[i].status = ST_SYSTEM;
        }
    }
    cr_expect_arr_neq(signatures[0], signatures[4], MLDSA_ENCODING_ROOM, "each has its own rnd");
    mldsa_signer_free(small);
    mldsa_signer_free(large);
}

Test(mldsa, a_damaged_key_releases_no_signature)
{
    FOR_EACH_BACKEND (backend) {
        struct mldsa_signer *signer = mldsa_signer_new(backend, &mldsa_sets[0], 1);

        signer->private_key->vectors[5] ^= 1;
        expect_no_signature(signer, hedged, ST_FAULT);
        signer->private_key->vectors[5] ^= 1;
        signer->public_key->rows[1].at[9] ^= 4;
        expect_no_signature(signer, hedged, ST_FAULT);
        mldsa_signer_free(signer);
    }
}

Test(mldsa, without_randomness_or_scratch_there_is_no_signature)
{
    struct mldsa_signer *signer = mldsa_signer_new(backend_fastest(), &mldsa_sets[0], 1);

    signer->workspace->scratch.size = 4096;
    expect_no_signature(signer, hedged, ST_NO_MEMORY);
    signer->workspace->scratch.size = SCRATCH_SIZE;
    signer->workspace->rng = rng_failing;
    expect_no_signature(signer, hedged, ST_SYSTEM);
    mldsa_signer_free(signer);
}

static enum status verify(struct mldsa_signer *signer, const uint8_t *signature, size_t len)
{
    return mldsa_signer_verify(signer, bytes_of(signature, len), hedged, message);
}

/* All of these give the same set of ones as the true hints, to a careless reader. */
static void check_other_encodings(struct mldsa_signer *signer, const uint8_t *good)
{
    const struct mldsa_params *params = signer->params;
    size_t size = params->signature_size;
    uint8_t bad[MLDSA_ENCODING_ROOM];
    uint8_t *ends = bad + size - params->k;
    uint8_t *places = ends - params->omega;

    memcpy(bad, good, size);
    cr_assert(ends[0] >= 2 && ends[params->k - 1] < params->omega, "the seed does not suit");
    places[0] = places[1];
    places[1] = good[places - bad];
    cr_expect_eq(verify(signer, bad, size), ST_INVALID_SIGNATURE, "out of order");

    memcpy(bad, good, size);
    memmove(places + 1, places, params->omega - 1);
    for (size_t i = 0; i < params->k; i++)
        ends[i]++;
    cr_expect_eq(verify(signer, bad, size), ST_INVALID_SIGNATURE, "repeated");

    memcpy(bad, good, size);
    places[params->omega - 1] = 1;
    cr_expect_eq(verify(signer, bad, size), ST_INVALID_SIGNATURE, "unused bytes that are not zero");
}

Test(mldsa, a_signature_has_one_length_and_one_encoding)
{
    FOR_EACH_BACKEND (backend) {
        for (const struct mldsa_params *params = mldsa_sets; params < sets_end; params++) {
            struct mldsa_signer *signer = mldsa_signer_new(backend, params, 3);
            uint8_t good[MLDSA_ENCODING_ROOM] = { 0 };
            size_t size = params->signature_size;

            cr_assert_eq(mldsa_signer_sign(signer, good, hedged, message), ST_OK);
            cr_expect_eq(verify(signer, good, size), ST_OK);
            cr_expect_eq(verify(signer, good, 0), ST_INVALID_SIGNATURE);
            cr_expect_eq(verify(signer, good, size - 1), ST_INVALID_SIGNATURE);
            cr_expect_eq(verify(signer, good, size + 1), ST_INVALID_SIGNATURE);
            check_other_encodings(signer, good);
            mldsa_signer_free(signer);
        }
    }
}

Test(mldsa, hint_counts_may_not_fall_or_pass_omega)
{
    for (const struct mldsa_params *params = mldsa_sets; params < sets_end; params++) {
        uint8_t hints[UINT8_MAX] = { 0 };
        uint8_t *ends = hints + params->omega;
        struct poly h[MLDSA_K_MAX];

        for (unsigned i = 0; i < params->omega; i++)
            hints[i] = (uint8_t)i;
        memset(ends, (int)params->omega, params->k);
        cr_expect(hint_bit_unpack(params, h, hints));
        ends[params->k - 1]++;
        cr_expect_not(hint_bit_unpack(params, h, hints));
        ends[params->k - 1] -= 2;
        cr_expect_not(hint_bit_unpack(params, h, hints));
    }
}

Test(mldsa, z_is_bounded_exactly)
{
    FOR_EACH_BACKEND (backend) {
        struct workspace *workspace = workspace_new(backend, 1);

        for (const struct mldsa_params *params = mldsa_sets; params < sets_end; params++) {
            int32_t bound = params->gamma1 - params->beta;
            const int32_t values[] = { bound - 1, 1 - bound, bound, -bound, params->gamma1 };

            for (size_t i = 0; i < COUNT_OF(values); i++) {
                uint8_t signature[MLDSA_ENCODING_ROOM] = { 0 };
                struct poly z[MLDSA_L_MAX] = { 0 };

                z[params->l - 1].at[MLDSA_N - 1] = values[i];
                bit_pack(signature + params->challenge_size, z, params->l, params->z_bits,
                         params->gamma1);
                cr_expect_eq(mldsa_check_form(params, bytes_of(signature, params->signature_size),
                                              workspace),
                             i < 2 ? ST_OK : ST_INVALID_SIGNATURE);
            }
        }
        workspace_free(workspace);
    }
}
