#include "keys/store/seal.h"

#include <sodium.h>

#include "core/base/rng.h"

#define NONCE_SIZE crypto_aead_xchacha20poly1305_ietf_NPUBBYTES

_Static_assert(SEAL_OVERHEAD == NONCE_SIZE + crypto_aead_xchacha20poly1305_ietf_ABYTES, "overhead");

enum status random_bytes(void *out, size_t len, struct problem *problem)
{
    if (rng_fill(&rng_system, out, len) != ST_OK)
        return FAIL(problem, ST_SYSTEM, "the system gave no random bytes");
    return ST_OK;
}

enum status seal(uint8_t *sealed, struct bytes plain, struct bytes binding,
                 const uint8_t key[static SEAL_KEY_SIZE], struct problem *problem)
{
    enum status st = random_bytes(sealed, NONCE_SIZE, problem);

    if (st == ST_OK && crypto_aead_xchacha20poly1305_ietf_encrypt(
                           sealed + NONCE_SIZE, NULL, plain.data, plain.len, binding.data,
                           binding.len, NULL, sealed, key) != 0)
        return FAIL(problem, ST_SYSTEM, "sealing failed");
    return st;
}

bool unseal(void *plain, size_t len, struct bytes sealed, struct bytes binding,
            const uint8_t key[static SEAL_KEY_SIZE])
{
    return sealed.len == len + SEAL_OVERHEAD &&
           crypto_aead_xchacha20poly1305_ietf_decrypt(plain, NULL, NULL, sealed.data + NONCE_SIZE,
                                                      sealed.len - NONCE_SIZE, binding.data,
                                                      binding.len, sealed.data, key) == 0;
}
