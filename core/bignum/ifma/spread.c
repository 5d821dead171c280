#include "core/bignum/ifma/spread.h"

#include <stdlib.h>

#include "core/bignum/fields.h"

/* As in tiles.h, loops run to a fixed bound so that clang too keeps their arrays in registers. */
#define EACH_VECTOR(i, vectors)                                                                    \
    UNROLLED                                                                                       \
    for (size_t i = 0; i < SPREAD_VECTORS_MAX; i++)                                                \
        if (i < (vectors))

#define VECTORS_FOR(limbs, ways) (((limbs) * (ways) + LANE_COUNT - 1) / LANE_COUNT)

/* A value's vectors, read one element at a time. */
typedef uint64_t __attribute__((may_alias)) element;

/* Each way's limb `index` in all of that way's elements. */
LANES_INLINE lanes repeat_limb(const lanes *a, size_t index, size_t ways)
{
    const element *limb = (const element *)a + index * ways;

    return ways == 1 ? lanes_all(*limb) : _mm512_broadcast_i32x4(*(const __m128i *)limb);
}

/* The same for one of the limbs in a register. */
LANES_INLINE lanes repeat_held_limb(lanes a, size_t index, size_t ways)
{
    long long first = (long long)index * (long long)ways, last = first + (long long)ways - 1;

    return _mm512_permutexvar_epi64(_mm512_set4_epi64(last, first, last, first), a);
}

/* `a` moved by one limb, with the gap filled from its neighbour. */
LANES_INLINE lanes shift_down(lanes above, lanes a, size_t ways)
{
    return ways == 1 ? _mm512_alignr_epi64(above, a, 1) : _mm512_alignr_epi64(above, a, 2);
}

LANES_INLINE lanes shift_up(lanes a, lanes below, size_t ways)
{
    return ways == 1 ? _mm512_alignr_epi64(a, below, 7) : _mm512_alignr_epi64(a, below, 6);
}

/*
 * With a bit for each element: those that receive a carry, given those that get one from their
 * neighbour and those that would pass one on. An integer addition ripples the carries of one way,
 * with the other way's bits set so that they pass everything.
 */
LANES_INLINE uint64_t ripple(uint64_t get, uint64_t pass, size_t ways)
{
    const uint64_t even = UINT64_MAX / 3, odd = ~even;

    if (ways == 1)
        return (get + pass) ^ pass;
    return ((((get & even) + (pass | odd)) & even) | (((get & odd) + (pass | even)) & odd)) ^ pass;
}

/* Carries limbs below 2^53 - 1 in a few vectors. The carries in and out have a bit for each way. */
LANES_INLINE uint64_t carry_bits(lanes *out, const lanes *sum, uint64_t carries, size_t vectors,
                                 size_t ways)
{
    const lanes full = lanes_all(LIMB52_MASK);
    uint64_t pass = 0;

    EACH_VECTOR (i, vectors) {
        carries |= (uint64_t)_mm512_cmpgt_epu64_mask(sum[i], full) << (LANE_COUNT * i + ways) % 64;
        pass |= (uint64_t)_mm512_cmpeq_epu64_mask(sum[i], full) << LANE_COUNT * i % 64;
    }
    carries = ripple(carries, pass, ways);
    EACH_VECTOR (i, vectors) {
        __mmask8 chosen = (__mmask8)carries;

        out[i] = lanes_limb_of(_mm512_mask_add_epi64(sum[i], chosen, sum[i], lanes_all(1)));
        carries >>= LANE_COUNT;
    }
    return carries;
}

/*
 * Carries columns below 2^63 whose total is below R. Moving every excess up once leaves each below
 * 2^52 + 2^11, so that only single bits remain to be carried.
 */
LANES_INLINE void carry_columns(lanes *out, lanes *sum, size_t vectors, size_t ways)
{
    const size_t first = SPREAD_VECTORS_MAX / 2; /* so that each part's bits fit in a word */
    lanes below = lanes_zero();

    EACH_VECTOR (i, vectors) {
        lanes excess = lanes_carry_of(sum[i]);

        sum[i] = lanes_add(lanes_limb_of(sum[i]), shift_up(excess, below, ways));
        below = excess;
    }

    uint64_t carries = carry_bits(out, sum, 0, first, ways);

    carry_bits(out + first, sum + first, carries, vectors - first, ways);
}

/*
 * Each row adds a b[row] + qn, for the q that clears the lowest column, and drops that column. The
 * total ends as (ab + Qn) / R for some Q < R, which is below 2n. A column gathers four half
 * products a row and one small carry: below 2^61 for 80 rows.
 *
 * Each q waits for the one before, and moving data between elements is slow. So `lowest` works out
 * the lowest column a second time, in every element at once, and it alone receives the carries.
 */
LANES_INLINE void multiply_rows(const struct spread_modulus *n, lanes *out, const lanes *a,
                                const lanes *b, size_t limbs, size_t ways)
{
    const size_t vectors = VECTORS_FOR(limbs, ways);
    const lanes *modulus = n->value;
    const lanes n0 = repeat_limb(modulus, 0, ways), n1 = repeat_limb(modulus, 1, ways);
    lanes factor = repeat_limb(b, 0, ways);
    lanes lowest = lanes_add_low(lanes_zero(), repeat_limb(a, 0, ways), factor);
    lanes sum[SPREAD_VECTORS_MAX];

    EACH_VECTOR (i, vectors)
        sum[i] = lanes_add_low(lanes_zero(), a[i], factor);
    for (size_t row = 0; row < limbs; row++) {
        lanes q = lanes_add_low(lanes_zero(), lowest, n->inverse);
        lanes next_factor = row + 1 < limbs ? repeat_limb(b, row + 1, ways) : lanes_zero();
        /* The low half of q * n[0] would round the column up to a multiple of 2^52. */
        lanes carry = lanes_carry_of(lanes_add(lowest, lanes_all(LIMB52_MASK)));
        lanes second = repeat_held_limb(sum[0], 1, ways);
        lanes low = lanes_add_low(sum[0], modulus[0], q);

        EACH_VECTOR (i, vectors) {
            lanes above =
                i + 1 < vectors ? lanes_add_low(sum[i + 1], modulus[i + 1], q) : lanes_zero();
            /* What lands a column higher: this row's high halves, and the next row's low ones. */
            lanes high =
                lanes_add_low(lanes_add_high(lanes_zero(), a[i], factor), a[i], next_factor);

            if (i == 0) {
                lanes from_q = lanes_add(lanes_add_high(carry, n0, q),
                                         lanes_add_low(repeat_held_limb(high, 0, ways), n1, q));

                lowest = lanes_add(lanes_pin(from_q), second);
            }
            sum[i] = lanes_add(shift_down(above, low, ways), lanes_add_high(high, modulus[i], q));
            low = above;
        }
        factor = next_factor;
    }
    sum[0] = _mm512_mask_mov_epi64(sum[0], (__mmask8)((1U << ways) - 1), lowest);
    carry_columns(out, sum, vectors, ways);
}

/* The pins keep the masks off the loads: a masked load might skip memory it hides. */
LANES_INLINE void scan_table(lanes *out, const lanes *table, size_t entries, lanes index,
                             size_t vectors)
{
    lanes found[SPREAD_VECTORS_MAX];

    EACH_VECTOR (i, vectors)
        found[i] = lanes_zero();
    for (size_t entry = 0; entry < entries; entry++, table += vectors) {
        __mmask8 wanted = _mm512_cmpeq_epi64_mask(index, lanes_all(entry));

        EACH_VECTOR (i, vectors)
            found[i] = _mm512_mask_blend_epi64(wanted, found[i], lanes_pin(table[i]));
    }
    EACH_VECTOR (i, vectors)
        out[i] = found[i];
}

struct spread_kernel {
    size_t limbs, ways;
    void (*multiply)(const struct spread_modulus *n, lanes *out, const lanes *a, const lanes *b);
    void (*look_up)(lanes *out, const lanes *table, size_t entries, lanes index);
};

#define DEFINE_KERNEL(name, limbs, ways)                                                           \
    static void name##_multiply(const struct spread_modulus *n, lanes *out, const lanes *a,        \
                                const lanes *b)                                                    \
    {                                                                                              \
        multiply_rows(n, out, a, b, limbs, ways);                                                  \
    }                                                                                              \
    static void name##_look_up(lanes *out, const lanes *table, size_t entries, lanes index)        \
    {                                                                                              \
        scan_table(out, table, entries, index, VECTORS_FOR(limbs, ways));                          \
    }                                                                                              \
    static const struct spread_kernel name = { limbs, ways, name##_multiply, name##_look_up }

DEFINE_KERNEL(two_of_20, 20, 2);
DEFINE_KERNEL(two_of_30, 30, 2);
DEFINE_KERNEL(two_of_40, 40, 2);
DEFINE_KERNEL(one_of_40, 40, 1);
DEFINE_KERNEL(one_of_60, 60, 1);
DEFINE_KERNEL(one_of_80, 80, 1);

static const struct spread_kernel *kernel_for(size_t limbs, size_t ways)
{
    static const struct spread_kernel *const kernels[] = { &two_of_20, &two_of_30, &two_of_40,
                                                           &one_of_40, &one_of_60, &one_of_80 };

    for (size_t i = 0; i < COUNT_OF(kernels); i++) {
        if (kernels[i]->limbs == limbs && kernels[i]->ways == ways)
            return kernels[i];
    }
    abort(); /* the caller broke the contract of spread_open */
}

/* One word for each way, in all of that way's elements. */
static lanes repeat_words(uint64_t first, uint64_t last)
{
    return _mm512_mask_blend_epi64(0xaa, lanes_all(first), lanes_all(last));
}

bool spread_open(struct spread_modulus *n, const struct modulus *const moduli[], size_t ways,
                 struct scratch *scratch)
{
    size_t limbs = LIMB52_COUNT(bits_in_limbs(moduli[0]->size));

    *n = (struct spread_modulus){
        .inverse = repeat_words(moduli[0]->inverse, moduli[ways - 1]->inverse),
        .ways = ways,
        .limbs = limbs,
        .vectors = VECTORS_FOR(limbs, ways),
        .kernel = kernel_for(limbs, ways),
    };
    if (!(n->value = spread_take(n, scratch)))
        return false;
    for (size_t way = 0; way < ways; way++) {
        n->of_way[way] = moduli[way];
        spread_load(n, n->value, way, moduli[way]->value, moduli[way]->size, 0);
    }
    return true;
}

void spread_load(const struct spread_modulus *n, lanes *out, size_t way, const mp_limb_t *words,
                 mp_size_t size, size_t place)
{
    const size_t limbs = n->limbs, ways = n->ways;

    for (size_t i = 0; i < limbs; i++)
        ((element *)out)[i * ways + way] =
            limbs_field(words, size, (place * limbs + i) * LIMB52_BITS, LIMB52_BITS);
}

void spread_store(const struct spread_modulus *n, mp_limb_t *words, const lanes *a, size_t way)
{
    const struct modulus *m = n->of_way[way];
    /* No modulus ends where a limb does, so the one bit above it is in the last limb read. */
    mp_limb_t top = limbs_pack(words, m->size, (const mp_limb_t *)a + way, n->ways, LIMB52_BITS);
    mp_limb_t borrow = mpn_sub_n(words, words, m->value, m->size);

    mpn_cnd_add_n(borrow ^ top, words, words, m->value, m->size);
}

void spread_multiply(const struct spread_modulus *n, lanes *out, const lanes *a, const lanes *b)
{
    n->kernel->multiply(n, out, a, b);
}

void spread_reduce(const struct spread_modulus *n, lanes *out, const lanes *a)
{
    memset(out, 0, n->vectors * sizeof *out);
    for (size_t way = 0; way < n->ways; way++)
        ((element *)out)[way] = 1;
    spread_multiply(n, out, out, a);
}

void spread_add(const struct spread_modulus *n, lanes *out, const lanes *a, const lanes *b)
{
    for (size_t i = 0; i < n->vectors; i++)
        out[i] = lanes_add(a[i], b[i]);
    carry_columns(out, out, n->vectors, n->ways);
}

void spread_look_up(const struct spread_modulus *n, lanes *out, const lanes *table, size_t entries,
                    const uint64_t index[])
{
    n->kernel->look_up(out, table, entries, repeat_words(index[0], index[n->ways - 1]));
}
