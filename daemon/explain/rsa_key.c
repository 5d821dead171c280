#include "daemon/explain/rsa_key.h"

#include <stdio.h>

#include "core/bignum/prime.h"

#define TRIAL_DIVISORS_BELOW 2000
#define ROUNDS_FOR_GIVEN 32 /* a composite that was built to deceive passes with chance 4^-32 */
#define FERMAT_STEP_BITS 64 /* work that is within an attacker's reach */

void rsa_example_init(struct rsa_example *key)
{
    mpz_inits(key->p, key->q, key->e, key->n, key->d, NULL);
    mpz_set_ui(key->e, 65537);
    key->bits = 0;
}

void rsa_example_clear(struct rsa_example *key)
{
    mpz_clears(key->p, key->q, key->e, key->n, key->d, NULL);
}

static const char *suffixed(char name[static 32], const char *prime, const char *suffix)
{
    (void)snprintf(name, 32, "%s_%s", prime, suffix); /* both are short constants */
    return name;
}

static enum status draw_prime(struct walk *walk, const char *name, mpz_t prime, size_t bits,
                              const mpz_t e)
{
    struct workspace *workspace = walk->workspace;
    mp_size_t size = limbs_for_bits(bits);
    struct prime_tally tally = { 0 };
    char step[32];
    enum status st = prime_search(mpz_limbs_write(prime, size), &tally, bits, mpz_get_ui(e),
                                  &workspace->rng, &workspace->scratch);

    mpz_limbs_finish(prime, st == ST_OK ? size : 0);
    if (st != ST_OK)
        return FAIL(walk->problem, st, "could not find a prime");
    step_count(walk, suffixed(step, name, "candidates"), tally.drawn,
               "%zu random odd numbers of %zu bits were drawn in search of %s. Of these, %zu were "
               "too small to give n its full length or did not suit e, a sieve of small primes "
               "threw out %zu, and %zu went on to the Miller-Rabin test.",
               tally.drawn, bits, name, tally.drawn - tally.sieved_out - tally.tested,
               tally.sieved_out, tally.tested);
    return ST_OK;
}

struct miller_rabin {
    mpz_t less_one, odd_part, base, power;
    mp_bitcnt_t twos;
};

/* FIPS 186-5, B.3.1, for test->base. Leaves base^odd_part in test->power. */
static bool round_passes(struct miller_rabin *test, const mpz_t number)
{
    mpz_t square;

    mpz_powm(test->power, test->base, test->odd_part, number);
    bool passes = mpz_cmp_ui(test->power, 1) == 0;
    mpz_init_set(square, test->power);
    for (mp_bitcnt_t i = 0; i < test->twos && !passes; i++) {
        passes = mpz_cmp(square, test->less_one) == 0;
        mpz_powm_ui(square, square, 2, number);
    }
    mpz_clear(square);
    return passes;
}

static enum status run_rounds(struct walk *walk, const char *name, const mpz_t prime,
                              struct miller_rabin *test, unsigned rounds)
{
    for (unsigned round = 1; round <= rounds; round++) {
        uint8_t random[WALK_PRIME_BITS_MAX / 8 + 8];
        enum status st = rng_fill(&walk->workspace->rng, random, sizeof random);

        if (st != ST_OK)
            return FAIL(walk->problem, st, "the system gave no random bytes");

        /* The first base is 2, which the reader can check by hand. */
        number_from_bytes(test->base, bytes_of(random, sizeof random));
        mpz_mod(test->base, test->base, test->less_one);
        mpz_add_ui(test->base, test->base, 1);
        if (round == 1)
            mpz_set_ui(test->base, 2);
        if (!round_passes(test, prime))
            return FAIL(walk->problem, ST_BAD_KEY,
                        "%s is not prime: it is composite by the Miller-Rabin test, with %s as the "
                        "witness",
                        name, round == 1 ? "2" : "a random base");
    }
    return ST_OK;
}

static enum status walk_prime(struct walk *walk, const char *name, const mpz_t prime, bool given)
{
    unsigned rounds = given ? ROUNDS_FOR_GIVEN : prime_rounds(mpz_sizeinbase(prime, 2));
    struct miller_rabin test;
    char step[32];

    if (mpz_cmp_ui(prime, 3) < 0)
        return FAIL(walk->problem, ST_BAD_KEY, "%s must be an odd prime", name);
    for (unsigned long divisor = 2; divisor < TRIAL_DIVISORS_BELOW; divisor++) {
        if (mpz_cmp_ui(prime, divisor) > 0 && mpz_divisible_ui_p(prime, divisor))
            return FAIL(walk->problem, ST_BAD_KEY,
                        "%s is not prime: it is composite, being divisible by %lu", name, divisor);
    }
    mpz_inits(test.less_one, test.odd_part, test.base, test.power, NULL);
    mpz_sub_ui(test.less_one, prime, 1);
    test.twos = mpz_scan1(test.less_one, 0);
    mpz_tdiv_q_2exp(test.odd_part, test.less_one, test.twos);
    enum status st = run_rounds(walk, name, prime, &test, rounds);
    if (st == ST_OK) {
        step_number(walk, name, prime, "A secret prime, %s.",
                    given ? "as given" : "the first found");
        step_number(walk, suffixed(step, name, "base"), test.base,
                    "Miller-Rabin writes %s - 1 as 2^%lu times an odd u, and tries %u bases. This "
                    "is the last, a.",
                    name, test.twos, rounds);
        step_number(walk, suffixed(step, name, "miller_rabin"), test.power,
                    "a^u mod %s. For a prime it is 1 or -1%s, as here. At least three bases in "
                    "four expose a composite.",
                    name, test.twos == 1 ? "" : ", or repeated squaring leads to -1");
    }
    mpz_clears(test.less_one, test.odd_part, test.base, test.power, NULL);
    return st;
}

/* Each remainder r is x times e modulo phi. When r is 1, x is d. With `walk`, as a table. */
static bool extended_euclid(mpz_t d, const mpz_t e, const mpz_t phi, struct walk *walk)
{
    mpz_t remainder, next_remainder, next_factor, quotient;

    mpz_inits(remainder, next_remainder, next_factor, quotient, NULL);
    mpz_set(remainder, phi);
    mpz_set(next_remainder, e);
    mpz_set_ui(d, 0);
    mpz_set_ui(next_factor, 1);
    while (mpz_sgn(next_remainder) != 0) { /* at most 1.45 rows for each bit of e */
        mpz_tdiv_qr(quotient, remainder, remainder, next_remainder);
        mpz_submul(d, quotient, next_factor);
        mpz_mod(d, d, phi);
        if (walk != NULL && mpz_sgn(remainder) != 0)
            table_row(walk, (const mpz_srcptr[]){ quotient, remainder, d }, 3);
        mpz_swap(remainder, next_remainder);
        mpz_swap(d, next_factor);
    }
    bool coprime = mpz_cmp_ui(remainder, 1) == 0;
    mpz_clears(remainder, next_remainder, next_factor, quotient, NULL);
    return coprime;
}

static enum status walk_exponents(struct walk *walk, struct rsa_example *key, const mpz_t phi)
{
    static const char *const columns[] = { "quotient", "r", "x", NULL };

    if (mpz_cmp_ui(key->e, 3) < 0 || mpz_cmp(key->e, phi) >= 0)
        return FAIL(walk->problem, ST_BAD_KEY, "e must be at least 3, and below phi");
    if (!extended_euclid(key->d, key->e, phi, NULL))
        return FAIL(walk->problem, ST_BAD_KEY,
                    "e shares a factor with (p - 1)(q - 1), so no d exists; choose another e");
    step_number(walk, "n", key->n, "The public modulus: p times q.");
    step_number(walk, "phi", phi, "(p - 1)(q - 1), which only one who can factor n can find.");
    step_number(walk, "e", key->e, "The public exponent. It shares no factor with phi.");
    step_number(
        walk, "d", key->d,
        "The private exponent: e d = 1 mod phi. Extended Euclid divides phi by e, then e "
        "by the remainder, and so on, keeping an x with x e = r mod phi. At r = 1, x is d.");
    table_begin(walk, columns);
    (void)extended_euclid(key->d, key->e, phi, walk); /* as above */
    table_end(walk);
    return ST_OK;
}

/* Fermat's method tries each a from the root of n upward, and stops at a = (p + q) / 2. */
static void warn_of_weak_key(struct walk *walk, const struct rsa_example *key)
{
    size_t bits = mpz_sizeinbase(key->n, 2);
    mpz_t steps, root;

    if (bits < 2048)
        walk_warn(walk, "The modulus is small: it has %zu bits, and a safe one at least 2048.",
                  bits);
    if (bits >= 2048 && (mpz_sizeinbase(key->p, 2) < 512 || mpz_sizeinbase(key->q, 2) < 512))
        walk_warn(walk, "One prime is far smaller than the other, and so easier to find.");
    mpz_inits(steps, root, NULL);
    mpz_sqrt(root, key->n);
    mpz_add(steps, key->p, key->q);
    mpz_tdiv_q_2exp(steps, steps, 1);
    mpz_sub(steps, steps, root);
    if (mpz_sizeinbase(steps, 2) <= FERMAT_STEP_BITS)
        walk_warn(walk, "p and q are so close that Fermat's method factors n in %lu step%s.",
                  mpz_get_ui(steps), mpz_cmp_ui(steps, 1) == 0 ? "" : "s");
    mpz_clears(steps, root, NULL);
}

static enum status use_public_half(struct walk *walk, const struct rsa_example *key)
{
    uint8_t n[2 * WALK_PRIME_BITS_MAX / 8];
    uint8_t e[WALK_EXPONENT_BITS_MAX / 8];
    const struct key_numbers numbers = { &key_family_rsa, (unsigned)mpz_sizeinbase(key->n, 2),
                                         .rsa = { .n = number_to_bytes(n, sizeof n, key->n),
                                                  .e = number_to_bytes(e, sizeof e, key->e) } };

    return walk_use_key(walk, &numbers);
}

enum status walk_rsa_key(struct walk *walk, struct rsa_example *key)
{
    bool given = key->bits == 0;
    enum status st = ST_OK;
    mpz_t phi;

    if ((!given && (st = draw_prime(walk, "p", key->p, key->bits / 2, key->e)) != ST_OK) ||
        (st = walk_prime(walk, "p", key->p, given)) != ST_OK ||
        (!given && (st = draw_prime(walk, "q", key->q, key->bits / 2, key->e)) != ST_OK) ||
        (st = walk_prime(walk, "q", key->q, given)) != ST_OK)
        return st;
    if (mpz_cmp(key->p, key->q) == 0)
        return FAIL(walk->problem, ST_BAD_KEY, "p and q must differ");
    mpz_mul(key->n, key->p, key->q);
    mpz_init(phi);
    mpz_sub(phi, key->n, key->p);
    mpz_sub(phi, phi, key->q);
    mpz_add_ui(phi, phi, 1);
    st = walk_exponents(walk, key, phi);
    mpz_clear(phi);
    if (st != ST_OK)
        return st;
    warn_of_weak_key(walk, key);
    return use_public_half(walk, key);
}
