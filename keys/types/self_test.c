/*
 * Each test key is derived from its type's name, so it is no secret and GMP's mpz may handle it.
 * The answers were computed with OpenSSL, for ECDSA from RFC 6979's steps over its curves, and for
 * ML-DSA with @noble/post-quantum.
 */
#include "keys/types/self_test.h"

#include "core/base/encoding.h"
#include "core/hash/mgf1.h"
#include "keys/types/material.h"
#include "keys/types/numbers.h"

#define SEED_SIZE 32
#define ANSWER_SIZE 16
#define RSA_PART_COUNT 8

/* A back end may have one kernel for a lone job and another for several: both are tried. */
#define SEVERAL_JOBS 4

static const struct known_answer {
    const char *type;
    const char *answer;       /* the start of the signature's SHA-256 */
    unsigned long offsets[2]; /* RSA: from each half of the seed to a prime */
} answers[] = {
    { "rsa-2048", "d7b4fc3a443dd2e661bd09f6036177df", { 472, 6 } },
    { "rsa-3072", "b44b58dce7f5634833d1030ce56d34fb", { 2957, 980 } },
    { "rsa-4096", "d4c0c985f15f94f058030530f9e9f098", { 600, 1126 } },
    { "ecdsa-p256", "397043e5e835ca5cb1115d670343bc2d", { 0 } },
    { "ecdsa-p384", "7fb90c11881720a7fee89c77594e3b0c", { 0 } },
    { "ecdsa-p521", "5c7a91e48d5b9b88ee694051438183f8", { 0 } },
    { "ecdsa-secp256k1", "5a0eeee9aa7982737a9f43ffc4b2747c", { 0 } },
    { "ed25519", "e5c6d9a49d974d84d78823d9a718f4e9", { 0 } },
    { "ml-dsa-44", "9630d1ad74368913503596849e94429c", { 0 } },
    { "ml-dsa-65", "8cb0e3b0de5edd138241c8943755c4ff", { 0 } },
    { "ml-dsa-87", "a7c78e29798837d2a1e35f78e03ec8e7", { 0 } },
};

/* `room` has a modulus's length for each part, and starts with the seed. */
static void derive_rsa(struct rsa_parts *parts, uint8_t *room, size_t size,
                       const unsigned long offsets[static 2])
{
    mpz_t n, e, d, prime[2], exponent[2], qinv;

    mpz_inits(n, e, d, prime[0], prime[1], exponent[0], exponent[1], qinv, NULL);
    mpz_set_ui(e, 65537);
    for (size_t i = 0; i < 2; i++) {
        room[i * size / 2] |= 0xc0;
        mpz_import(prime[i], size / 2, 1, 1, 1, 0, room + i * size / 2);
        mpz_add_ui(prime[i], prime[i], offsets[i]);
        mpz_sub_ui(exponent[i], prime[i], 1);
    }
    mpz_mul(n, prime[0], prime[1]);
    mpz_mul(d, exponent[0], exponent[1]);

    /* These inverses exist; if GMP says otherwise, the answer will be wrong too. */
    (void)mpz_invert(d, e, d);
    (void)mpz_invert(qinv, prime[1], prime[0]);
    mpz_mod(exponent[0], d, exponent[0]);
    mpz_mod(exponent[1], d, exponent[1]);

    const mpz_ptr values[RSA_PART_COUNT] = { n,        e,           d,           prime[0],
                                             prime[1], exponent[0], exponent[1], qinv };
    struct bytes *const places[RSA_PART_COUNT] = {
        &parts->n, &parts->e, &parts->d, &parts->p, &parts->q, &parts->dp, &parts->dq, &parts->qinv
    };
    for (size_t i = 0; i < RSA_PART_COUNT; i++) {
        places[i]->data = mpz_export(room + i * size, &places[i]->len, 1, 1, 1, 0, values[i]);
        mpz_clear(values[i]);
    }
}

static enum status make_key(struct key_material **out, const struct known_answer *known,
                            struct workspace *workspace, struct problem *problem)
{
    struct key_der der = { 0 };
    struct key_type type;
    enum status st = key_type_find(&type, known->type, problem);

    if (st != ST_OK)
        return st;
    struct key_numbers numbers = { type.family, type.variant, .has_private = true };
    bool is_rsa = type.family == &key_family_rsa;
    size_t size = is_rsa ? type.variant / 8 : SEED_SIZE;
    uint8_t *room = scratch_take(&workspace->scratch, RSA_PART_COUNT * size);
    if (room == NULL)
        return FAIL_NO_MEMORY(problem);
    mgf1_xor(&hash_sha256, room, size, bytes_of_string(known->type));
    if (is_rsa) {
        derive_rsa(&numbers.rsa, room, size, known->offsets);
        st = key_der_from_sound_numbers(&der, &numbers, problem);
    } else {
        numbers.private_value = bytes_of(room, size);
        st = key_der_from_numbers(&der, &numbers, workspace, problem);
    }
    if (st == ST_OK)
        st = key_material_load(out, buffer_bytes(&der.public_key), secret_bytes(der.private_key),
                               workspace, problem);
    key_der_free(&der);
    return st;
}

static bool has_answer(const struct sig_job *job, const char *answer)
{
    uint8_t expected[ANSWER_SIZE];
    uint8_t digest[SHA256_DIGEST_SIZE];

    hash_bytes(&hash_sha256, digest, bytes_of(job->signature, job->signature_len));
    return job->status == ST_OK && hex_decode(expected, bytes_of_string(answer)) == ST_OK &&
           memcmp(digest, expected, sizeof expected) == 0;
}

/* Signs, verifies, and then verifies with the last job's input changed. */
static bool passes(const struct key_material *key, const char *answer, size_t count,
                   struct workspace *workspace)
{
    const struct key_family *family = key->type.family;
    uint8_t *signatures = scratch_take(&workspace->scratch, count * key->signature_max);
    uint8_t input[SHA256_DIGEST_SIZE];
    uint8_t changed[SHA256_DIGEST_SIZE];
    struct sig_job jobs[SEVERAL_JOBS];
    struct sig_job *list[SEVERAL_JOBS];
    bool right = true;

    if (signatures == NULL)
        return false;
    hash_bytes(&hash_sha256, input, bytes_of_string("sealwax"));
    hash_bytes(&hash_sha256, changed, bytes_of_string("sealwaX"));
    for (size_t i = 0; i < count; i++) {
        jobs[i] = (struct sig_job){ key->public_key, key->private_key,
                                    .options = { &hash_sha256, .deterministic = true },
                                    .input = bytes_of(input, sizeof input),
                                    .signature = signatures + i * key->signature_max };
        list[i] = &jobs[i];
    }
    family->sign(workspace, list, count);
    for (size_t i = 0; i < count; i++) {
        right = right && has_answer(&jobs[i], answer);
        jobs[i].status = ST_FAULT;
    }
    family->verify(workspace, list, count);
    right = right && jobs[count - 1].status == ST_OK;
    jobs[count - 1].input.data = changed;
    family->verify(workspace, list, count);
    for (size_t i = 0; i < count; i++)
        right = right && jobs[i].status == (i == count - 1 ? ST_INVALID_SIGNATURE : ST_OK);
    return right;
}

enum status self_test_run(struct workspace *workspace, struct problem *problem)
{
    /* The portable back end takes jobs one by one, so several would only take longer. */
    size_t several = workspace->backend == &backend_gmp ? 2 : SEVERAL_JOBS;
    enum status st = ST_OK;

    for (size_t i = 0; st == ST_OK && i < COUNT_OF(answers); i++) {
        size_t mark = workspace->scratch.used;
        struct key_material *key = NULL;

        st = make_key(&key, &answers[i], workspace, problem);
        scratch_release(&workspace->scratch, mark);
        if (st == ST_OK && !(passes(key, answers[i].answer, 1, workspace) &&
                             passes(key, answers[i].answer, several, workspace)))
            st = FAIL(problem, ST_FAULT,
                      "the %s back end gives a wrong answer for %s; suspect the processor, the "
                      "memory or the build",
                      workspace->backend->name, answers[i].type);
        scratch_release(&workspace->scratch, mark);
        key_material_free(key);
    }
    if (st != ST_OK)
        problem_describe(problem, "the self-test failed: %s", problem->detail);
    return st;
}
