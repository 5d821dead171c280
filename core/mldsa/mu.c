#include "core/mldsa/mu.h"

#define PURE_DOMAIN 0 /* HashML-DSA has 1 */

void mldsa_hash_public_key(uint8_t tr[static MLDSA_HASH_SIZE], struct bytes public_key)
{
    shake256_of_pair(tr, MLDSA_HASH_SIZE, public_key, bytes_of(NULL, 0));
}

enum status mldsa_mu_begin(struct shake *shake, const uint8_t tr[static MLDSA_HASH_SIZE],
                           struct bytes context)
{
    const uint8_t head[] = { PURE_DOMAIN, (uint8_t)context.len };

    if (context.len > MLDSA_CONTEXT_MAX)
        return ST_BAD_REQUEST;
    shake256_begin(shake);
    shake_absorb(shake, bytes_of(tr, MLDSA_HASH_SIZE));
    shake_absorb(shake, bytes_of(head, sizeof head));
    shake_absorb(shake, context);
    return ST_OK;
}
