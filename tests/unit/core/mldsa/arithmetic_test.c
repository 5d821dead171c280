/* Each back end's steps against the standard's definitions, and against the reference's bits. */
#include <criterion/criterion.h>
#include <stdlib.h>

#include "core/mldsa/pack.h"
#include "tests/unit/support/backends.h"
#include "tests/unit/support/rng.h"

#define Q MLDSA_Q
#define TERMS (MLDSA_L_MAX + 1)

static const struct mldsa_backend *const reference = &mldsa_backend_portable;
static struct seeded_rng seeded = { .seed = 1 };

enum shape {
    HIGHEST,
    LOWEST,
    EXTREMES,
    UNIFORM,
    SHAPE_COUNT
};

static void fill(struct poly *poly, enum shape shape, int32_t least, int32_t most)
{
    struct rng rng = rng_seeded(&seeded);
    uint32_t random[MLDSA_N];

    random_fill(&rng, random, sizeof random);
    for (size_t i = 0; i < MLDSA_N; i++) {
        bool high = shape == HIGHEST || (shape == EXTREMES && random[i] % 2);

        poly->at[i] = shape == UNIFORM ? least + (int32_t)(random[i] % (uint32_t)(most - least + 1))
                      : high           ? most
                                       : least;
    }
}

static bool same(const struct poly *a, const struct poly *b)
{
    return memcmp(a->at, b->at, sizeof a->at) == 0;
}

/* The standard's mod with a plus-minus sign. */
static int32_t centred(int64_t value, int32_t modulus)
{
    int32_t rest = (int32_t)((value % modulus + modulus) % modulus);

    return rest > modulus / 2 ? rest - modulus : rest;
}

static bool is_product(const struct poly *product, const struct poly *a, const struct poly *b)
{
    for (size_t n = 0; n < MLDSA_N; n++) {
        int64_t sum = 0;

        for (size_t i = 0; i < MLDSA_N; i++)
            sum += (i <= n ? 1 : -1) * (int64_t)a->at[i] * b->at[(n - i) % MLDSA_N];
        if (centred(sum - product->at[n], Q) != 0 || abs(product->at[n]) > Q / 2 + 21000)
            return false;
    }
    return true;
}

Test(mldsa_arithmetic, transforms_multiply_in_the_ring)
{
    FOR_EACH_BACKEND (backend) {
        for (enum shape shape = 0; shape < SHAPE_COUNT; shape++) {
            struct poly a, b, a_hat, b_hat, expected, product;

            fill(&a, shape, 1 - Q, Q - 1);
            fill(&b, UNIFORM, 1 - Q, Q - 1);
            backend->mldsa->ntt(&a_hat, &a);
            reference->ntt(&expected, &a);
            cr_expect(same(&a_hat, &expected) && !poly_reaches(&a_hat, 9 * Q));
            b_hat = b;
            backend->mldsa->ntt(&b_hat, &b_hat);
            backend->mldsa->inner_product(&product, &a_hat, &b_hat, 1);
            cr_expect(is_product(&product, &a, &b), "%s, shape %d", backend->name, shape);
        }
    }
}

/* As when verifying. An overflow in the reference stops a sanitized build. */
Test(mldsa_arithmetic, the_largest_inner_products_agree)
{
    FOR_EACH_BACKEND (backend) {
        for (enum shape shape = 0; shape < SHAPE_COUNT; shape++) {
            struct poly a[TERMS], b[TERMS], expected, sum;

            for (size_t i = 0; i < TERMS; i++) {
                fill(&a[i], HIGHEST, 0, (i == TERMS - 1 ? 9 * Q : Q) - 1);
                fill(&b[i], shape, 1 - 9 * Q, 9 * Q - 1);
            }
            for (size_t count = 1; count <= TERMS; count++) {
                reference->inner_product(&expected, a, b, count);
                backend->mldsa->inner_product(&sum, a, b, count);
                cr_expect(same(&sum, &expected) && !poly_reaches(&sum, Q / 2 + 21000));
            }
        }
    }
}

/* Algorithms 36 and 40, word for word. */
static bool rounds_as_defined(int32_t r, int32_t gamma2, int32_t r1, int32_t r0, int32_t hinted)
{
    int32_t m = (Q - 1) / (2 * gamma2);
    int32_t positive = (r + Q) % Q;
    int32_t low = centred(positive, 2 * gamma2);
    int32_t high = (positive - low) / (2 * gamma2);

    if (positive - low == Q - 1) {
        high = 0;
        low--;
    }
    return r1 == high && r0 == low && hinted == (high + (low > 0 ? 1 : m - 1)) % m;
}

/* The high bits never fall as r grows, and may step only at a multiple of gamma2. */
Test(mldsa_arithmetic, rounding_is_right_around_every_step)
{
    FOR_EACH_BACKEND (backend) {
        for (size_t set = 0; set < 2; set++) {
            int32_t gamma2 = mldsa_sets[set].gamma2;
            struct poly r, r1, r0, hinted, ones;
            size_t wrong = 0;

            fill(&ones, HIGHEST, 0, 1);
            for (int32_t centre = 1 - Q; centre < Q; centre += gamma2) {
                for (int32_t i = 0; i < MLDSA_N; i++) {
                    int32_t distance = i - MLDSA_N / 2;

                    r.at[i] = (centre + distance * (abs(distance) < 64 ? 1 : 8)) % Q;
                }
                backend->mldsa->decompose(&r1, &r0, &r, gamma2);
                hinted = r1;
                poly_use_hint(&hinted, &r0, &ones, gamma2);
                for (size_t i = 0; i < MLDSA_N; i++)
                    wrong += !rounds_as_defined(r.at[i], gamma2, r1.at[i], r0.at[i], hinted.at[i]);
            }
            cr_expect_eq(wrong, 0, "%s, gamma2 = %d", backend->name, gamma2);
        }
    }
}

Test(mldsa_arithmetic, unpacking_undoes_packing_at_every_width)
{
    FOR_EACH_BACKEND (backend) {
        for (unsigned bits = 3; bits <= MLDSA_Z_BITS_MAX; bits++) {
            uint8_t *packed = malloc(MLDSA_PACKED_SIZE(bits));
            int32_t half = 1 << (bits - 1);
            struct poly w, back;

            cr_assert_not_null(packed);
            fill(&w, UNIFORM, 1 - half, half);
            cr_expect_eq(bit_pack(packed, &w, 1, bits, half), packed + MLDSA_PACKED_SIZE(bits));
            bit_unpack(backend->mldsa, &back, 1, packed, bits, half);
            cr_expect(same(&back, &w), "%s, %u bits", backend->name, bits);
            fill(&w, EXTREMES, 0, 2 * half - 1);
            simple_bit_pack(packed, &w, 1, bits);
            simple_bit_unpack(backend->mldsa, &back, 1, packed, bits);
            cr_expect(same(&back, &w), "%s, %u bits", backend->name, bits);
            free(packed);
        }
    }
}

/* Few signatures need so many attempts that the nonce reaches its second byte. */
Test(mldsa_arithmetic, mask_streams_agree_for_large_nonces)
{
    static const uint8_t seed[MLDSA_HASH_SIZE] =
        "a seed whose words all differ: 0123456789abcdefghijklmnopqrstuv";

    FOR_EACH_BACKEND (backend) {
        for (size_t first = 252; first < 7000; first += 3328) {
            uint8_t streams[2][MLDSA_L_MAX][MLDSA_STREAM_SIZE];

            reference->mask_streams(streams[0], seed, first, MLDSA_L_MAX);
            backend->mldsa->mask_streams(streams[1], seed, first, MLDSA_L_MAX);
            cr_expect_arr_eq(streams[0], streams[1], sizeof streams[0]);
        }
    }
}
