#include "core/mldsa/key.h"

#include "core/base/ct.h"
#include "core/mldsa/mu.h"
#include "core/mldsa/pack.h"
#include "core/mldsa/sample.h"

#define T0_MAX (1 << (MLDSA_D - 1))

size_t mldsa_public_key_size(const struct mldsa_params *params)
{
    return sizeof(struct mldsa_public_key) + params->k * (params->l + 1) * sizeof(struct poly);
}

/* Algorithm 23, and the steps of Algorithm 8 that depend on the key alone. */
void mldsa_public_key_init(struct mldsa_public_key *key, const struct mldsa_params *params,
                           const uint8_t *encoded, const struct workspace *workspace)
{
    const struct mldsa_backend *backend = workspace->backend->mldsa;
    const uint8_t *packed = encoded + MLDSA_SEED_SIZE;

    key->params = params;
    mldsa_hash_public_key(key->tr, bytes_of(encoded, params->public_size));
    for (size_t r = 0; r < params->k; r++) {
        struct poly *row = key->rows + r * (params->l + 1);
        struct poly *t1 = row + params->l;

        expand_a_row(row, params->l, encoded, r);
        packed = simple_bit_unpack(backend, t1, 1, packed, MLDSA_T1_BITS);
        for (size_t i = 0; i < MLDSA_N; i++)
            t1->at[i] *= -(1 << MLDSA_D); /* at most q - 1 in size */
        backend->ntt(t1, t1);
    }
}

void mldsa_unpack_secrets(struct mldsa_secrets *out, const struct mldsa_private_key *key,
                          const struct mldsa_params *params, const struct mldsa_backend *backend)
{
    const uint8_t *in = key->vectors;

    in = bit_unpack(backend, out->s1, params->l, in, params->eta_bits, params->eta);
    in = bit_unpack(backend, out->s2, params->k, in, params->eta_bits, params->eta);
    bit_unpack(backend, out->t0, params->k, in, MLDSA_D, T0_MAX);
}

enum status mldsa_complete(struct mldsa_private_key *key, uint8_t *public_key,
                           const struct mldsa_params *params, struct workspace *workspace)
{
    const struct mldsa_backend *backend = workspace->backend->mldsa;
    size_t mark = workspace->scratch.used;
    struct {
        struct mldsa_secrets secrets;
        struct poly row[MLDSA_L_MAX], t, t1, t0;
    } *v = scratch_take(&workspace->scratch, sizeof *v);
    uint8_t *t0_out = key->vectors + (params->l + params->k) * MLDSA_PACKED_SIZE(params->eta_bits);
    uint8_t *t1_out = public_key + MLDSA_SEED_SIZE;

    if (v == NULL)
        return ST_NO_MEMORY;
    mldsa_unpack_secrets(&v->secrets, key, params, backend);
    for (size_t s = 0; s < params->l; s++)
        backend->ntt(&v->secrets.s1[s], &v->secrets.s1[s]);
    for (size_t r = 0; r < params->k; r++) {
        expand_a_row(v->row, params->l, key->rho, r);
        backend->inner_product(&v->t, v->row, v->secrets.s1, params->l);
        poly_add(&v->t, &v->secrets.s2[r]);
        poly_power2round(&v->t1, &v->t0, &v->t);
        CT_PUBLIC(&v->t1, sizeof v->t1); /* a part of the public key */
        t1_out = simple_bit_pack(t1_out, &v->t1, 1, MLDSA_T1_BITS);
        t0_out = bit_pack(t0_out, &v->t0, 1, MLDSA_D, T0_MAX);
    }
    memcpy(public_key, key->rho, sizeof key->rho);
    mldsa_hash_public_key(key->tr, bytes_of(public_key, params->public_size));
    scratch_release(&workspace->scratch, mark);
    return ST_OK;
}

enum status mldsa_derive(struct mldsa_private_key *key, uint8_t *public_key,
                         const struct mldsa_params *params,
                         const uint8_t seed[static MLDSA_SEED_SIZE], struct workspace *workspace)
{
    const uint8_t shape[] = { (uint8_t)params->k, (uint8_t)params->l };
    size_t mark = workspace->scratch.used;
    struct {
        struct poly s;
        struct {
            uint8_t rho[MLDSA_SEED_SIZE], rho_prime[MLDSA_HASH_SIZE], k[MLDSA_SEED_SIZE];
        } seeds;
    } *v = scratch_take(&workspace->scratch, sizeof *v);
    uint8_t *out = key->vectors;

    if (v == NULL)
        return ST_NO_MEMORY;
    shake256_of_pair((uint8_t *)&v->seeds, sizeof v->seeds, bytes_of(seed, MLDSA_SEED_SIZE),
                     bytes_of(shape, sizeof shape));
    memcpy(key->rho, v->seeds.rho, sizeof key->rho);
    CT_PUBLIC(key->rho, sizeof key->rho); /* a part of the public key */
    memcpy(key->k, v->seeds.k, sizeof key->k);
    for (size_t r = 0; r < params->l + params->k; r++) {
        expand_s_entry(&v->s, params->eta, v->seeds.rho_prime, r);
        out = bit_pack(out, &v->s, 1, params->eta_bits, params->eta);
    }
    scratch_release(&workspace->scratch, mark);
    return mldsa_complete(key, public_key, params, workspace);
}
