#include "core/hash/mgf1.h"

#include <nettle/memxor.h>

void mgf1_xor(const struct hash *hash, uint8_t *data, size_t len, struct bytes seed)
{
    uint32_t counter = 0;

    for (size_t done = 0; done < len; done += hash->size, counter++) {
        const uint8_t counter_bytes[] = { (uint8_t)(counter >> 24), (uint8_t)(counter >> 16),
                                          (uint8_t)(counter >> 8), (uint8_t)counter };
        uint8_t mask[HASH_SIZE_MAX];
        struct hash_state state;

        hash_begin(&state, hash);
        hash_update(&state, seed);
        hash_update(&state, bytes_of(counter_bytes, sizeof counter_bytes));
        hash_end(&state, mask);
        memxor(data + done, mask, len - done < hash->size ? len - done : hash->size);
    }
}
