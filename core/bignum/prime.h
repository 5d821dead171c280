/*
 * Testing and finding secret primes. A number that fails a test may show in the timing how it
 * failed; one that passes shows only its length.
 */
#pragma once

#include "core/base/rng.h"
#include "core/bignum/mont.h"

/* The odd primes below a bound, for trial division. */
struct sieve {
    const uint16_t *primes;
    size_t count;
};

/* The bound is at most 2^16. Takes scratch, which the caller releases. */
MUST_CHECK enum status sieve_init(struct sieve *sieve, size_t bound, struct scratch *scratch);

/* Whether one of the sieve's primes divides the number. */
bool sieve_catches(const struct sieve *sieve, const mp_limb_t *number, mp_size_t size);

/* The Miller-Rabin test of FIPS 186-5, B.3.1, with random bases, for an odd number above 1. */
MUST_CHECK enum status prime_test(bool *probably_prime, const mp_limb_t *number, mp_size_t size,
                                  unsigned rounds, const struct rng *rng, struct scratch *scratch);

/* Enough rounds for a RANDOM number of this length. One from outside may be built to deceive. */
unsigned prime_rounds(size_t bits);

/* What became of the candidates. All are drawn afresh, so the counts say nothing of the prime. */
struct prime_tally {
    size_t drawn;
    size_t sieved_out; /* had a small factor */
    size_t tested;     /* reached Miller-Rabin, the prime included */
};

#define PRIME_BITS_MIN 64

/*
 * FIPS 186-5, A.1.3, step 4: a random prime p with sqrt(2) 2^(bits - 1) <= p < 2^bits and p - 1
 * coprime to e, which is odd and at least 3. Writes limbs_for_bits(bits) limbs and adds to the
 * tally. ST_FAULT if the generator gives no prime in far more draws than a sound one needs.
 */
MUST_CHECK enum status prime_search(mp_limb_t *prime, struct prime_tally *tally, size_t bits,
                                    mp_limb_t e, const struct rng *rng, struct scratch *scratch);

/*
 * Splits an exponent as 2^twos times an odd number, in place. Returns a public bound on the secret
 * count of twos: so many squarings lead from the odd power past the whole one.
 */
size_t prime_split_exponent(mp_limb_t *exponent, mp_size_t size);
