/* Algorithm 7 of FIPS 204. Timing reveals where each attempt was rejected, and nothing else. */
#include "core/base/ct.h"
#include "core/mldsa/internal.h"
#include "core/mldsa/pack.h"
#include "core/mldsa/sample.h"

/* Appendix C: a sound key needs more with a chance below 2^-256. */
#define ATTEMPTS_MAX 1000

struct signer {
    const struct mldsa_params *params;
    const struct mldsa_backend *backend;
    const struct mldsa_public_key *public_key;
    const uint8_t *mu;
    uint8_t mask_seed[MLDSA_HASH_SIZE]; /* rho'' */
    struct mldsa_secrets secrets;       /* in the NTT's domain */

    /* Of one attempt. */
    uint8_t streams[MLDSA_L_MAX][MLDSA_STREAM_SIZE];
    uint8_t packed_w1[MLDSA_W1_SIZE_MAX];
    uint8_t c_tilde[MLDSA_HASH_SIZE];
    struct poly z[MLDSA_L_MAX]; /* y, until c s1 is added */
    struct poly y_hat[MLDSA_L_MAX];
    struct poly w[MLDSA_K_MAX]; /* then w - c s2, and then that plus c t0 */
    struct poly h[MLDSA_K_MAX];
    struct poly c_hat, product, high, new_high, low;
};

/*
 * The rejections that the standard permits. Each coefficient of y is uniform, and the low bits of w
 * as good as uniform, over a range that exceeds the accepted one by beta at both ends. So the
 * chance that z or r0 is rejected is the same whatever c s1 and c s2 are. The other two tests
 * concern t0, which the proof of security takes to be public. A rejected attempt is never seen.
 */
static bool rejected(bool verdict)
{
    CT_PUBLIC(&verdict, sizeof verdict); /* argued above */
    return verdict;
}

/* Lines 11 to 17: the mask y (Algorithm 34), the commitment w, and the challenge. */
static void commit(struct signer *v, size_t kappa)
{
    const struct mldsa_params *params = v->params;
    uint8_t *end = v->packed_w1;

    v->backend->mask_streams(v->streams, v->mask_seed, kappa, params->l);
    for (size_t s = 0; s < params->l; s++) {
        bit_unpack(v->backend, &v->z[s], 1, v->streams[s], params->z_bits, params->gamma1);
        v->backend->ntt(&v->y_hat[s], &v->z[s]);
    }
    for (size_t r = 0; r < params->k; r++) {
        v->backend->inner_product(&v->w[r], mldsa_row(v->public_key, r), v->y_hat, params->l);
        v->backend->decompose(&v->high, &v->low, &v->w[r], params->gamma2);
        end = simple_bit_pack(end, &v->high, 1, params->w1_bits);
    }
    shake256_of_pair(v->c_tilde, params->challenge_size, bytes_of(v->mu, MLDSA_MU_SIZE),
                     bytes_of(v->packed_w1, (size_t)(end - v->packed_w1)));
    sample_in_ball(&v->c_hat, params->tau, bytes_of(v->c_tilde, params->challenge_size));
    v->backend->ntt(&v->c_hat, &v->c_hat);
}

/* The result is at most tau 2^12 in size, so it comes out exact. */
static const struct poly *times_c(struct signer *v, const struct poly *secret)
{
    v->backend->inner_product(&v->product, &v->c_hat, secret, 1);
    return &v->product;
}

/* Lines 18 to 23. r0 comes first because it is rejected more often. */
static bool respond(struct signer *v)
{
    const struct mldsa_params *params = v->params;

    for (size_t r = 0; r < params->k; r++) {
        poly_subtract(&v->w[r], times_c(v, &v->secrets.s2[r]));
        v->backend->decompose(&v->high, &v->low, &v->w[r], params->gamma2);
        if (rejected(poly_reaches(&v->low, params->gamma2 - params->beta)))
            return false;
    }
    for (size_t s = 0; s < params->l; s++) {
        poly_add(&v->z[s], times_c(v, &v->secrets.s1[s]));
        if (rejected(poly_reaches(&v->z[s], params->gamma1 - params->beta)))
            return false;
    }
    return true;
}

/* Lines 25 to 28. */
static bool make_hints(struct signer *v)
{
    const struct mldsa_params *params = v->params;
    bool too_large = false;
    uint64_t ones = 0;

    for (size_t r = 0; r < params->k; r++) {
        const struct poly *ct0 = times_c(v, &v->secrets.t0[r]);

        too_large |= poly_reaches(ct0, params->gamma2);
        v->backend->decompose(&v->high, &v->low, &v->w[r], params->gamma2);
        poly_add(&v->w[r], ct0);
        v->backend->decompose(&v->new_high, &v->low, &v->w[r], params->gamma2);
        ones += poly_make_hint(&v->h[r], &v->high, &v->new_high);
    }
    return !rejected(too_large | (ct_less(params->omega, ones) & 1));
}

/* Algorithm 26. */
static void encode(uint8_t *signature, struct signer *v)
{
    const struct mldsa_params *params = v->params;
    uint8_t *hints = bit_pack(signature + params->challenge_size, v->z, params->l, params->z_bits,
                              params->gamma1);

    memcpy(signature, v->c_tilde, params->challenge_size);

    /* The attempt was accepted, and these are the signature. */
    CT_PUBLIC(signature, (size_t)(hints - signature));
    CT_PUBLIC(v->h, sizeof v->h);
    hint_bit_pack(params, hints, v->h);
}

/* Lines 1 to 7. */
static void prepare(struct signer *v, const struct mldsa_private_key *key,
                    const uint8_t rnd[static MLDSA_SEED_SIZE])
{
    struct mldsa_secrets *secrets = &v->secrets;

    mldsa_unpack_secrets(secrets, key, v->params, v->backend);
    for (size_t s = 0; s < v->params->l; s++)
        v->backend->ntt(&secrets->s1[s], &secrets->s1[s]);
    for (size_t r = 0; r < v->params->k; r++) {
        v->backend->ntt(&secrets->s2[r], &secrets->s2[r]);
        v->backend->ntt(&secrets->t0[r], &secrets->t0[r]);
    }
    memcpy(v->mask_seed, key->k, MLDSA_SEED_SIZE);
    memcpy(v->mask_seed + MLDSA_SEED_SIZE, rnd, MLDSA_SEED_SIZE);
    shake256_of_pair(v->mask_seed, sizeof v->mask_seed, bytes_of(v->mask_seed, sizeof v->mask_seed),
                     bytes_of(v->mu, MLDSA_MU_SIZE));
}

enum status mldsa_sign_internal(uint8_t *signature, const struct mldsa_public_key *public_key,
                                const struct mldsa_private_key *private_key,
                                const uint8_t mu[static MLDSA_MU_SIZE],
                                const uint8_t rnd[static MLDSA_SEED_SIZE],
                                struct workspace *workspace)
{
    size_t mark = workspace->scratch.used;
    struct signer *v = scratch_take(&workspace->scratch, sizeof *v);
    bool accepted = false;

    if (v == NULL)
        return ST_NO_MEMORY;
    v->params = public_key->params;
    v->backend = workspace->backend->mldsa;
    v->public_key = public_key;
    v->mu = mu;
    prepare(v, private_key, rnd);
    for (size_t attempt = 0; !accepted && attempt < ATTEMPTS_MAX; attempt++) {
        commit(v, attempt * v->params->l);
        accepted = respond(v) && make_hints(v);
    }
    if (accepted)
        encode(signature, v);
    scratch_release(&workspace->scratch, mark);
    return accepted ? ST_OK : ST_FAULT;
}
