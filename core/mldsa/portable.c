/* The reference back end. backend.h argues the bounds. */
#include <endian.h>

#include "core/hash/shake.h"
#include "core/mldsa/backend.h"
#include "core/mldsa/decompose.h"

/* Algorithm 49. */
static int32_t montgomery_reduce(int64_t x)
{
    int32_t m = (int32_t)((uint32_t)x * MLDSA_Q_INVERSE);

    return (int32_t)((x - (int64_t)m * MLDSA_Q) >> 32);
}

static int32_t multiply(int32_t a, int32_t b)
{
    return montgomery_reduce((int64_t)a * b);
}

static void ntt(struct poly *out, const struct poly *in)
{
    int32_t *w = out->at;
    size_t m = 0;

    if (out != in)
        *out = *in;
    for (size_t len = MLDSA_N / 2; len >= 1; len /= 2) {
        for (size_t start = 0; start < MLDSA_N; start += 2 * len) {
            int32_t zeta = mldsa_zetas[++m];

            for (size_t j = start; j < start + len; j++) {
                int32_t t = multiply(zeta, w[j + len]);

                w[j + len] = w[j] - t;
                w[j] += t;
            }
        }
    }
}

/* The scale also makes up for one Montgomery reduction of the input. */
static void inverse_ntt(int32_t w[static MLDSA_N])
{
    size_t m = MLDSA_N;

    for (size_t len = 1; len < MLDSA_N; len *= 2) {
        for (size_t start = 0; start < MLDSA_N; start += 2 * len) {
            int32_t zeta = mldsa_zetas[--m];

            for (size_t j = start; j < start + len; j++) {
                int32_t t = w[j];

                w[j] = t + w[j + len];
                w[j + len] = multiply(zeta, w[j + len] - t);
            }
        }
    }
    for (size_t j = 0; j < MLDSA_N; j++)
        w[j] = multiply(MLDSA_INVERSE_SCALE, w[j]);
}

static void inner_product(struct poly *out, const struct poly a[], const struct poly b[],
                          size_t count)
{
    for (size_t j = 0; j < MLDSA_N; j++) {
        int64_t sum = 0;

        for (size_t i = 0; i < count; i++)
            sum += (int64_t)a[i].at[j] * b[i].at[j];
        out->at[j] = montgomery_reduce(sum);
    }
    inverse_ntt(out->at);
}

static void unpack(struct poly *out, const uint8_t *in, unsigned bits, int32_t offset, int32_t sign)
{
    uint64_t held = 0;
    unsigned held_bits = 0;

    for (size_t i = 0; i < MLDSA_N; i++, held >>= bits, held_bits -= bits) {
        if (held_bits < bits) {
            uint32_t word;

            memcpy(&word, in, sizeof word);
            in += sizeof word;
            held |= (uint64_t)le32toh(word) << held_bits;
            held_bits += 32;
        }
        out->at[i] = offset + sign * (int32_t)(held & ((1U << bits) - 1));
    }
}

static void mask_streams(uint8_t out[][MLDSA_STREAM_SIZE],
                         const uint8_t seed[static MLDSA_HASH_SIZE], size_t first, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const uint8_t nonce[] = { (uint8_t)(first + i), (uint8_t)((first + i) >> 8) };

        shake256_of_pair(out[i], MLDSA_STREAM_SIZE, bytes_of(seed, MLDSA_HASH_SIZE),
                         bytes_of(nonce, sizeof nonce));
    }
}

const struct mldsa_backend mldsa_backend_portable = { ntt, inner_product, poly_decompose, unpack,
                                                      mask_streams };
