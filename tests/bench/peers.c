#include "tests/bench/peers.h"

#include <nettle/ecc-curve.h>
#include <nettle/ecdsa.h>
#include <nettle/knuth-lfib.h>
#include <nettle/rsa.h>
#include <nettle/sha2.h>
#include <stdlib.h>

#include "core/base/bytes.h"

#define PUBLIC_EXPONENT 65537

static const struct kind {
    const char *type_name;
    unsigned rsa_bits;
    const struct ecc_curve *(*curve)(void);
} kinds[] = {
    { "rsa-2048", 2048, NULL },
    { "rsa-3072", 3072, NULL },
    { "rsa-4096", 4096, NULL },
    { "ecdsa-p256", 0, nettle_get_secp_256r1 },
    { "ecdsa-p384", 0, nettle_get_secp_384r1 },
    { "ecdsa-p521", 0, nettle_get_secp_521r1 },
};

struct peer {
    const struct kind *kind;
    bool signing;
    struct knuth_lfib_ctx random; /* weak and nearly free, which favours the peer */
    uint8_t digest[SHA256_DIGEST_SIZE];

    struct rsa_public_key rsa_public;
    struct rsa_private_key rsa_private;
    mpz_t block, root, half;

    struct ecc_point point;
    struct ecc_scalar scalar;
    struct dsa_signature signature;
};

static void draw(void *state, size_t len, uint8_t *out)
{
    knuth_lfib_random(state, len, out);
}

/* No blinding and no fault check. mpz_powm_sec is mpn_sec_powm with its scratch on the stack. */
static void sign_rsa(struct peer *peer)
{
    const struct rsa_private_key *key = &peer->rsa_private;

    nettle_mpz_random(peer->block, &peer->random, draw, peer->rsa_public.n);
    mpz_powm_sec(peer->root, peer->block, key->a, key->p);
    mpz_powm_sec(peer->half, peer->block, key->b, key->q);
    mpz_sub(peer->root, peer->root, peer->half);
    mpz_mul(peer->root, peer->root, key->c);
    mpz_mod(peer->root, peer->root, key->p);
    mpz_mul(peer->root, peer->root, key->q);
    mpz_add(peer->root, peer->root, peer->half);
}

static void sign(struct peer *peer)
{
    if (peer->kind->curve == NULL) {
        sign_rsa(peer);
        return;
    }
    draw(&peer->random, sizeof peer->digest, peer->digest);
    ecdsa_sign(&peer->scalar, &peer->random, draw, sizeof peer->digest, peer->digest,
               &peer->signature);
}

bool peer_verify(struct peer *peer)
{
    if (peer->kind->curve != NULL)
        return ecdsa_verify(&peer->point, sizeof peer->digest, peer->digest, &peer->signature);
    mpz_powm(peer->half, peer->root, peer->rsa_public.e, peer->rsa_public.n);
    return mpz_cmp(peer->half, peer->block) == 0;
}

bool peer_step(struct peer *peer)
{
    if (!peer->signing)
        return peer_verify(peer);
    sign(peer);
    return true;
}

static bool make_key(struct peer *peer)
{
    if (peer->kind->curve != NULL) {
        ecc_point_init(&peer->point, peer->kind->curve());
        ecc_scalar_init(&peer->scalar, peer->kind->curve());
        dsa_signature_init(&peer->signature);
        ecdsa_generate_keypair(&peer->point, &peer->scalar, &peer->random, draw);
        return true;
    }
    rsa_public_key_init(&peer->rsa_public);
    rsa_private_key_init(&peer->rsa_private);
    mpz_inits(peer->block, peer->root, peer->half, NULL);
    mpz_set_ui(peer->rsa_public.e, PUBLIC_EXPONENT);
    return rsa_generate_keypair(&peer->rsa_public, &peer->rsa_private, &peer->random, draw, NULL,
                                NULL, peer->kind->rsa_bits, 0);
}

struct peer *peer_new(const char *type_name, bool signing)
{
    const struct kind *kind = kinds;
    struct peer *peer;

    while (strcmp(kind->type_name, type_name) != 0)
        if (++kind == kinds + COUNT_OF(kinds))
            return NULL;
    if ((peer = calloc(1, sizeof *peer)) == NULL)
        return NULL;
    peer->kind = kind;
    peer->signing = signing;
    knuth_lfib_init(&peer->random, 1);
    if (!make_key(peer)) {
        peer_free(peer);
        return NULL;
    }
    sign(peer);
    return peer;
}

void peer_free(struct peer *peer)
{
    if (peer->kind->curve != NULL) {
        ecc_point_clear(&peer->point);
        ecc_scalar_clear(&peer->scalar);
        dsa_signature_clear(&peer->signature);
    } else {
        rsa_public_key_clear(&peer->rsa_public);
        rsa_private_key_clear(&peer->rsa_private);
        mpz_clears(peer->block, peer->root, peer->half, NULL);
    }
    free(peer);
}
