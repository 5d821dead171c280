#include "core/bignum/prime.h"

#include "core/bignum/euclid.h"

/* A search needs 0.6 draws for each bit on average, and a few times more if e has small factors. */
#define DRAWS_PER_BIT_MAX 128

/* Where one more trial division costs about as much as the Miller-Rabin rounds that it saves. */
#define SIEVE_BOUND_PER_BIT 8
#define SIEVE_BOUND_MAX 65536

/* Eratosthenes. */
enum status sieve_init(struct sieve *sieve, size_t bound, struct scratch *scratch)
{
    /* Two of every six numbers are prime to 6; 3 itself is one more. */
    uint16_t *primes = scratch_take(scratch, (bound / 3 + 2) * sizeof *primes);
    size_t mark = scratch->used;
    bool *struck = scratch_take(scratch, bound / 2 + 1);

    if (!primes || !struck)
        return ST_NO_MEMORY;
    *sieve = (struct sieve){ .primes = primes };
    for (size_t odd = 3; odd < bound; odd += 2) {
        if (struck[odd / 2])
            continue;
        primes[sieve->count++] = (uint16_t)odd;
        for (size_t multiple = odd * odd; multiple < bound; multiple += 2 * odd)
            struck[multiple / 2] = true;
    }
    scratch_release(scratch, mark);
    return ST_OK;
}

/*
 * Montgomery's reduction by one limb, because a division instruction takes a time that depends on
 * its operands. The remainder is scaled by a power of 2 and is at most the divisor.
 */
static mp_limb_t divides(mp_limb_t divisor, const mp_limb_t *number, mp_size_t size)
{
    mp_limb_t inverse = 0 - limb_invert(divisor);
    mp_limb_t remainder = 0;

    for (mp_size_t i = 0; i < size; i++) {
        double_limb sum = (double_limb)number[i] + remainder;
        mp_limb_t clearing = (mp_limb_t)sum * inverse;

        remainder = (mp_limb_t)((sum + (double_limb)clearing * divisor) >> LIMB_BITS);
    }
    return ct_is_zero(remainder) | ct_equal(remainder, divisor);
}

bool sieve_catches(const struct sieve *sieve, const mp_limb_t *number, mp_size_t size)
{
    for (size_t i = 0; i < sieve->count; i++) {
        if (mask_reveal(divides(sieve->primes[i], number, size))) /* never so for a large prime */
            return true;
    }
    return false;
}

size_t prime_split_exponent(mp_limb_t *exponent, mp_size_t size)
{
    const size_t usual_bound = 128;
    size_t bits = bits_in_limbs(size);
    mp_limb_t twos = limbs_make_odd(exponent, size);

    /* The answer is the same for all but about one in 2^128 random primes or keys. */
    return mask_reveal(ct_less(twos, usual_bound)) ? usual_bound : bits;
}

/* What the rounds of a test share. */
struct trial {
    struct mont mont;
    mp_limb_t *odd_part; /* of the number less one */
    size_t squarings;
    mp_limb_t *one, *minus_one, *power; /* in Montgomery form */
};

static enum status trial_open(struct trial *trial, const mp_limb_t *number, mp_size_t size,
                              struct scratch *scratch)
{
    trial->odd_part = limbs_take(scratch, size);
    trial->one = limbs_take(scratch, size);
    trial->minus_one = limbs_take(scratch, size);
    trial->power = limbs_take(scratch, size);
    if (!trial->odd_part || !trial->one || !trial->minus_one || !trial->power ||
        mont_open_value(&trial->mont, number, size, scratch) != ST_OK)
        return ST_NO_MEMORY;
    mpn_copyi(trial->odd_part, number, size);
    limbs_sub_limb(trial->odd_part, size, 1);
    trial->squarings = prime_split_exponent(trial->odd_part, size);
    mont_one(&trial->mont, trial->one);
    mpn_sub_n(trial->minus_one, number, trial->one, size);
    return ST_OK;
}

/*
 * Squaring on past the exponent w - 1 does no harm. Meeting -1 after j squarings needs every prime
 * factor of w, and so w too, to be 1 modulo 2^(j + 1): j is below the count of twos in w - 1.
 */
static enum status trial_round(const struct trial *trial, bool *passed, const struct rng *rng,
                               struct scratch *scratch)
{
    const struct mont *mont = &trial->mont;
    mp_size_t size = mont->modulus.size;
    mp_limb_t *power = trial->power;
    mp_limb_t pass;
    enum status st;

    if ((st = rng_fill(rng, power, (size_t)size * LIMB_BYTES)) != ST_OK)
        return st;
    mont_enter(mont, power, power, size);
    power[0] |= limbs_equal_limb(power, size, 0) & 1; /* a base of zero would accuse a prime */
    if ((st = mont_pow(mont, power, power, trial->odd_part, bits_in_limbs(size), scratch)) != ST_OK)
        return st;
    pass = limbs_equal(power, trial->one, size);
    for (size_t i = 0; i < trial->squarings; i++) {
        pass |= limbs_equal(power, trial->minus_one, size);
        mont_sqr(mont, power, power);
    }
    *passed = mask_reveal(pass); /* every prime passes every round */
    return ST_OK;
}

enum status prime_test(bool *probably_prime, const mp_limb_t *number, mp_size_t size,
                       unsigned rounds, const struct rng *rng, struct scratch *scratch)
{
    size_t mark = scratch->used;
    struct trial trial;
    bool passed = true;
    enum status st = trial_open(&trial, number, size, scratch);

    for (unsigned round = 0; round < rounds && passed && st == ST_OK; round++)
        st = trial_round(&trial, &passed, rng, scratch);
    *probably_prime = passed && st == ST_OK;
    scratch_release(scratch, mark);
    return st;
}

/*
 * FIPS 186-5, table B.1, for errors of 2^-112, 2^-128 and 2^-144 at 1024, 1536 and 2048 bits. Below
 * its sizes, the count that gives 2^-100 for any number at all.
 */
unsigned prime_rounds(size_t bits)
{
    if (bits >= 1536)
        return 4;
    return bits >= 1024 ? 5 : 50;
}

struct search {
    struct sieve sieve;
    size_t bits;
    mp_limb_t e;
    mp_limb_t *work; /* twice as long as a candidate */
    const struct rng *rng;
    struct scratch *scratch;
};

static enum status draw_candidate(const struct search *search, mp_limb_t *candidate)
{
    mp_size_t size = limbs_for_bits(search->bits);
    mp_limb_t top = (mp_limb_t)1 << ((search->bits - 1) % LIMB_BITS);
    enum status st = rng_fill(search->rng, candidate, (size_t)size * LIMB_BYTES);

    candidate[size - 1] = (candidate[size - 1] & (top - 1)) | top;
    candidate[0] |= 1;
    return st;
}

/* The cheap conditions come first. Each verdict is the same for every prime that is accepted. */
static enum status judge_candidate(const struct search *search, bool *accepted,
                                   const mp_limb_t *candidate, struct prime_tally *tally)
{
    mp_size_t size = limbs_for_bits(search->bits);
    mp_limb_t *work = search->work;
    enum status st;

    /* At least sqrt(2) 2^(bits - 1) means a square of twice the length. */
    limbs_mul(work, candidate, size, candidate, size);
    if (!mask_reveal(limbs_bit(work, 2 * search->bits - 1)))
        return ST_OK;
    if (sieve_catches(&search->sieve, candidate, size)) {
        tally->sieved_out++;
        return ST_OK;
    }
    mpn_copyi(work, candidate, size);
    limbs_sub_limb(work, size, 1);
    if ((st = limbs_invert(work + size, work, size, &search->e, 1, search->scratch)) != ST_OK)
        return st == ST_BAD_KEY ? ST_OK : st;
    tally->tested++;
    return prime_test(accepted, candidate, size, prime_rounds(search->bits), search->rng,
                      search->scratch);
}

enum status prime_search(mp_limb_t *prime, struct prime_tally *tally, size_t bits, mp_limb_t e,
                         const struct rng *rng, struct scratch *scratch)
{
    size_t mark = scratch->used;
    size_t bound = bits * SIEVE_BOUND_PER_BIT;
    struct search search = { .bits = bits, .e = e, .rng = rng, .scratch = scratch };
    bool accepted = false;
    enum status st = ST_NO_MEMORY;

    if (bits < PRIME_BITS_MIN || e < 3 || e % 2 == 0)
        return ST_BAD_REQUEST;
    if ((search.work = limbs_take(scratch, 2 * limbs_for_bits(bits))))
        st = sieve_init(&search.sieve, bound < SIEVE_BOUND_MAX ? bound : SIEVE_BOUND_MAX, scratch);
    for (size_t draws = 0; st == ST_OK && !accepted; draws++) {
        if (draws == bits * DRAWS_PER_BIT_MAX) {
            st = ST_FAULT;
        } else if ((st = draw_candidate(&search, prime)) == ST_OK) {
            tally->drawn++;
            st = judge_candidate(&search, &accepted, prime, tally);
        }
    }
    scratch_release(scratch, mark);
    return st;
}
