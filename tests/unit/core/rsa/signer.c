#include "tests/unit/core/rsa/signer.h"

#include <criterion/criterion.h>
#include <stdlib.h>

#include "tests/unit/support/rng.h"

#define EXPONENT 65537

struct signer signer_of_parts(struct workspace *workspace, const struct rsa_parts *parts)
{
    struct signer signer = { .public_key = malloc(rsa_public_key_size(parts)) };

    cr_assert_not_null(signer.public_key);
    cr_assert_eq(rsa_public_key_init(signer.public_key, parts, &workspace->scratch), ST_OK);
    if (parts->p.len != 0) {
        signer.private_key = malloc(rsa_private_key_size(parts));
        cr_assert_not_null(signer.private_key);
        cr_assert_eq(
            rsa_private_key_init(signer.private_key, signer.public_key, parts, &workspace->scratch),
            ST_OK);
    }
    return signer;
}

void signer_free(struct signer *signer)
{
    free(signer->private_key);
    free(signer->public_key);
    *signer = (struct signer){ 0 };
}

/* The top two bits are set, so that a product of two factors loses no bit. */
static void random_factor(mpz_t factor, const struct rng *rng, size_t bits, bool prime)
{
    uint8_t bytes[RSA_BYTES_MAX];

    do {
        random_fill(rng, bytes, sizeof bytes);
        mpz_import(factor, sizeof bytes, 1, 1, 1, 0, bytes);
        mpz_fdiv_r_2exp(factor, factor, bits);
        mpz_setbit(factor, bits - 1);
        mpz_setbit(factor, bits - 2);
        mpz_setbit(factor, 0);
        if (prime)
            mpz_nextprime(factor, factor);
    } while (mpz_fdiv_ui(factor, EXPONENT) == 1);
}

static struct signer signer_of_factors(struct workspace *workspace, size_t bits, bool prime)
{
    mpz_t n, e, d, p, q, dp, dq, qinv;
    struct rsa_parts parts;
    const struct {
        mpz_ptr number;
        struct bytes *part;
    } rows[] = {
        { n, &parts.n }, { e, &parts.e },   { d, &parts.d },   { p, &parts.p },
        { q, &parts.q }, { dp, &parts.dp }, { dq, &parts.dq }, { qinv, &parts.qinv },
    };
    uint8_t bytes[COUNT_OF(rows)][RSA_BYTES_MAX];

    mpz_inits(n, e, d, p, q, dp, dq, qinv, NULL);
    do {
        random_factor(p, &workspace->rng, bits - bits / 2, prime);
        random_factor(q, &workspace->rng, bits / 2, prime);
    } while (mpz_invert(qinv, q, p) == 0);
    mpz_mul(n, p, q);
    mpz_set_ui(e, EXPONENT);
    mpz_sub_ui(dp, p, 1);
    mpz_sub_ui(dq, q, 1);
    mpz_lcm(d, dp, dq);
    cr_assert_neq(mpz_invert(d, e, d), 0);
    mpz_mod(dp, d, dp);
    mpz_mod(dq, d, dq);
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        rows[i].part->data = mpz_export(bytes[i], &rows[i].part->len, 1, 1, 1, 0, rows[i].number);
        mpz_clear(rows[i].number);
    }
    return signer_of_parts(workspace, &parts);
}

struct signer signer_random(struct workspace *workspace, size_t bits)
{
    return signer_of_factors(workspace, bits, true);
}

struct signer signer_faulty(struct workspace *workspace, size_t bits)
{
    return signer_of_factors(workspace, bits, false);
}

void signing_prepare(struct signing *signing, struct signer signer, struct sig_options options,
                     struct bytes message)
{
    hash_bytes(options.hash, signing->digest, message);
    memset(signing->signature, 0xff, sizeof signing->signature);
    signing->job = (struct sig_job){
        .public_key = signer.public_key,
        .private_key = signer.private_key,
        .options = options,
        .input = bytes_of(signing->digest, options.hash->size),
        .signature = signing->signature,
        .status = ST_CONFLICT, /* which no scheme gives */
    };
}

enum status signing_run(struct signing *signing, sig_function *function,
                        struct workspace *workspace)
{
    function(workspace, (struct sig_job *[]){ &signing->job }, 1);
    return signing->job.status;
}
