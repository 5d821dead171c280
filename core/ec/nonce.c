#include "core/ec/nonce.h"

#include <nettle/hmac.h>

void ecdsa_leading_bits(const struct ec_group *group, struct ec_number *out, struct bytes string)
{
    const struct ec_curve *curve = group->curve;

    if (string.len > curve->size)
        string.len = curve->size;
    (void)limbs_from_bytes(out->limb, group->n.size, string);
    if (8 * string.len > curve->bits)
        (void)mpn_rshift(out->limb, out->limb, group->n.size,
                         (unsigned)(8 * string.len - curve->bits));
}

static void use_key(struct nonce_state *state)
{
    hmac_set_key(&state->outer.context, &state->inner.context, &state->running.context,
                 state->hash->nettle, state->hash->size, state->key);
}

/* HMAC_K(V || the first seed_len bytes of the seed). */
static void authenticate(struct nonce_state *state, uint8_t *out, size_t seed_len)
{
    const struct hash *hash = state->hash;

    hmac_update(&state->running.context, hash->nettle, hash->size, state->value);
    if (seed_len != 0)
        hmac_update(&state->running.context, hash->nettle, seed_len, state->seed);
    hmac_digest(&state->outer.context, &state->inner.context, &state->running.context, hash->nettle,
                hash->size, out);
}

/* Steps d and e, f and g, or h.3: they differ in the seed's first byte and its length. */
static void stir(struct nonce_state *state, uint8_t separator, size_t seed_len)
{
    state->seed[0] = separator;
    authenticate(state, state->key, seed_len);
    use_key(state);
    authenticate(state, state->value, 0);
}

static bool draw(struct nonce_state *state, const struct ec_group *group, struct ec_number *k)
{
    size_t len = 0;

    for (; len < group->curve->size; len += state->hash->size) {
        authenticate(state, state->value, 0);
        memcpy(state->candidate + len, state->value, state->hash->size);
    }
    ecdsa_leading_bits(group, k, bytes_of(state->candidate, len));
    return mask_reveal(field_is_unit(&group->n, k)); /* one out of range is never used */
}

void ecdsa_make_nonce(struct nonce_state *state, const struct ec_group *group, struct ecdsa_op *op,
                      const struct hash *hash, const uint8_t *hedge)
{
    size_t size = group->curve->size;
    size_t seed_len = 1 + 2 * size;

    limbs_to_bytes(state->seed + 1, size, op->private_key->d.limb, group->n.size);
    limbs_to_bytes(state->seed + 1 + size, size, op->e.limb, group->n.size);
    if (hedge != NULL) {
        memcpy(state->seed + seed_len, hedge, NONCE_HEDGE_SIZE);
        seed_len += NONCE_HEDGE_SIZE;
    }
    state->hash = hash;
    memset(state->value, 1, sizeof state->value);
    memset(state->key, 0, sizeof state->key);
    use_key(state);
    stir(state, 0, seed_len);
    stir(state, 1, seed_len);
    while (!draw(state, group, &op->k))
        stir(state, 0, 1);
}
