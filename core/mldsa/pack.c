#include "core/mldsa/pack.h"

#include <endian.h>

/* Writes offset + sign * w for each coefficient, `group` at a step: at most 32 bits of them. */
static inline uint8_t *pack_in_groups(uint8_t *out, const struct poly *w, unsigned bits,
                                      int32_t offset, int32_t sign, unsigned group)
{
    uint64_t held = 0;
    unsigned held_bits = 0;

    for (size_t i = 0; i < MLDSA_N; i += group) {
        uint64_t fields = 0;

#pragma GCC unroll 8
        for (unsigned j = 0; j < group; j++)
            fields |= (uint64_t)(offset + sign * w->at[i + j]) << (j * bits);
        held |= fields << held_bits;
        held_bits += group * bits;
        if (held_bits >= 32) {
            uint32_t word = htole32((uint32_t)held);

            memcpy(out, &word, sizeof word);
            out += sizeof word;
            held >>= 32;
            held_bits -= 32;
        }
    }
    return out;
}

uint8_t *simple_bit_pack(uint8_t *out, const struct poly w[], size_t count, unsigned bits)
{
    /* Every attempt at a signature packs w1, so its two widths are made constants. */
    for (size_t i = 0; i < count; i++)
        out = bits == 4   ? pack_in_groups(out, &w[i], 4, 0, 1, 8)
              : bits == 6 ? pack_in_groups(out, &w[i], 6, 0, 1, 4)
                          : pack_in_groups(out, &w[i], bits, 0, 1, 1);
    return out;
}

uint8_t *bit_pack(uint8_t *out, const struct poly w[], size_t count, unsigned bits, int32_t b)
{
    for (size_t i = 0; i < count; i++)
        out = pack_in_groups(out, &w[i], bits, b, -1, 1);
    return out;
}

const uint8_t *simple_bit_unpack(const struct mldsa_backend *backend, struct poly w[], size_t count,
                                 const uint8_t *in, unsigned bits)
{
    for (size_t i = 0; i < count; i++, in += MLDSA_PACKED_SIZE(bits))
        backend->unpack(&w[i], in, bits, 0, 1);
    return in;
}

const uint8_t *bit_unpack(const struct mldsa_backend *backend, struct poly w[], size_t count,
                          const uint8_t *in, unsigned bits, int32_t b)
{
    for (size_t i = 0; i < count; i++, in += MLDSA_PACKED_SIZE(bits))
        backend->unpack(&w[i], in, bits, b, -1);
    return in;
}

void hint_bit_pack(const struct mldsa_params *params, uint8_t *out, const struct poly h[])
{
    size_t index = 0;

    memset(out, 0, params->omega);
    for (size_t i = 0; i < params->k; i++) {
        for (size_t j = 0; j < MLDSA_N; j++)
            if (h[i].at[j] != 0)
                out[index++] = (uint8_t)j;
        out[params->omega + i] = (uint8_t)index;
    }
}

/* Only one encoding of a hint passes: otherwise a signature could be changed and stay valid. */
bool hint_bit_unpack(const struct mldsa_params *params, struct poly h[], const uint8_t *in)
{
    size_t index = 0;

    memset(h, 0, params->k * sizeof *h);
    for (size_t i = 0; i < params->k; i++) {
        size_t end = in[params->omega + i];

        if (end < index || end > params->omega)
            return false;
        for (size_t first = index; index < end; index++) {
            if (index > first && in[index - 1] >= in[index])
                return false;
            h[i].at[in[index]] = 1;
        }
    }
    for (; index < params->omega; index++)
        if (in[index] != 0)
            return false;
    return true;
}
