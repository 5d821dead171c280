/* Algorithm 8 of FIPS 204. Everything here is public. */
#include "core/mldsa/internal.h"
#include "core/mldsa/mldsa.h"
#include "core/mldsa/pack.h"
#include "core/mldsa/sample.h"

struct verifier {
    struct poly z_and_c[MLDSA_L_MAX + 1];
    struct poly h[MLDSA_K_MAX];
    struct poly w, w1, w0;
    uint8_t packed_w1[MLDSA_W1_SIZE_MAX];
};

/* Algorithm 27, and the bound on z. */
static bool decode(struct verifier *v, const struct mldsa_params *params, struct bytes signature,
                   const struct mldsa_backend *backend)
{
    if (signature.len != params->signature_size)
        return false;

    const uint8_t *hints =
        bit_unpack(backend, v->z_and_c, params->l, signature.data + params->challenge_size,
                   params->z_bits, params->gamma1);
    for (size_t s = 0; s < params->l; s++)
        if (poly_reaches(&v->z_and_c[s], params->gamma1 - params->beta))
            return false;
    return hint_bit_unpack(params, v->h, hints);
}

static bool has_challenge(struct verifier *v, const struct mldsa_public_key *key,
                          const uint8_t mu[static MLDSA_MU_SIZE], struct bytes c_tilde,
                          const struct mldsa_backend *backend)
{
    const struct mldsa_params *params = key->params;
    uint8_t expected[MLDSA_HASH_SIZE];
    uint8_t *end = v->packed_w1;

    sample_in_ball(&v->z_and_c[params->l], params->tau, c_tilde);
    for (size_t s = 0; s <= params->l; s++)
        backend->ntt(&v->z_and_c[s], &v->z_and_c[s]);
    for (size_t r = 0; r < params->k; r++) {
        /* A z - c t1 2^d: at most seven terms below 9 q^2, and one below 81 q^2. */
        backend->inner_product(&v->w, mldsa_row(key, r), v->z_and_c, params->l + 1);
        backend->decompose(&v->w1, &v->w0, &v->w, params->gamma2);
        poly_use_hint(&v->w1, &v->w0, &v->h[r], params->gamma2);
        end = simple_bit_pack(end, &v->w1, 1, params->w1_bits);
    }
    shake256_of_pair(expected, c_tilde.len, bytes_of(mu, MLDSA_MU_SIZE),
                     bytes_of(v->packed_w1, (size_t)(end - v->packed_w1)));
    return bytes_equal(c_tilde, bytes_of(expected, c_tilde.len));
}

enum status mldsa_verify_internal(const struct mldsa_public_key *key,
                                  const uint8_t mu[static MLDSA_MU_SIZE], struct bytes signature,
                                  struct workspace *workspace)
{
    const struct mldsa_backend *backend = workspace->backend->mldsa;
    size_t mark = workspace->scratch.used;
    struct verifier *v = scratch_take(&workspace->scratch, sizeof *v);

    if (v == NULL)
        return ST_NO_MEMORY;
    bool valid =
        decode(v, key->params, signature, backend) &&
        has_challenge(v, key, mu, bytes_of(signature.data, key->params->challenge_size), backend);
    scratch_release(&workspace->scratch, mark);
    return valid ? ST_OK : ST_INVALID_SIGNATURE;
}

enum status mldsa_check_form(const struct mldsa_params *params, struct bytes signature,
                             struct workspace *workspace)
{
    size_t mark = workspace->scratch.used;
    struct verifier *v = scratch_take(&workspace->scratch, sizeof *v);

    if (v == NULL)
        return ST_NO_MEMORY;
    bool sound = decode(v, params, signature, workspace->backend->mldsa);
    scratch_release(&workspace->scratch, mark);
    return sound ? ST_OK : ST_INVALID_SIGNATURE;
}
