#include "core/rsa/crt.h"

#include "core/bignum/mont.h"

/* RFC 8017, 5.2.1, step 2.b: s = s_q + q h, where h = (s_p - s_q) / q mod p. */
enum status rsa_crt_combine(struct rsa_op *op, mp_limb_t *s_p, const mp_limb_t *s_q,
                            struct scratch *scratch)
{
    const struct rsa_private_key *key = op->private_key;
    mp_size_t size = key->p.size;
    size_t mark = scratch->used;
    mp_limb_t *s = limbs_take(scratch, 2 * size);
    mp_limb_t *wide_s_q = limbs_take(scratch, 2 * size);
    mp_limb_t *h = s_p;
    struct mont p;
    enum status st = s && wide_s_q ? mont_open(&p, &key->p, scratch) : ST_NO_MEMORY;

    if (st == ST_OK) {
        mont_enter(&p, h, s_p, size);
        mont_enter(&p, s, s_q, size);
        mont_sub(&p, h, h, s);
        mont_mul(&p, h, h, key->qinv); /* in plain form because qinv is */
        limbs_mul(s, h, size, key->q.value, size);
        mpn_copyi(wide_s_q, s_q, size);
        mpn_add_n(s, s, wide_s_q, 2 * size);
        limbs_to_bytes(op->out, op->public_key->size, s, 2 * size);
    }
    scratch_release(scratch, mark);
    return st;
}
