/* The linker's --wrap sends the product's calls of some library functions here. */
#include "tests/ct/checker.h"

#include <gmp.h>
#include <nettle/hmac.h>
#include <nettle/sha3.h>

#include "core/base/ct.h"
#include "core/mldsa/ifma/ntt.h"

static unsigned paths;
static enum leak planted;
static struct bytes planted_in;
static uint8_t gathered; /* from all that was wiped there */

__attribute__((noinline)) static void planted_leak(void)
{
    static volatile uint8_t table[256];

    if (planted == LEAK_ADDRESS)
        table[gathered]++;
    else if (gathered & 1)
        table[0]++;
    planted = LEAK_NONE;
    gathered = 0;
}

#if defined(SEALWAX_CT_MSAN)
const char checker_backend[] = "ifma";
const bool checker_sees_libraries = false;

static unsigned reports;

void __sanitizer_report_error_summary(const char *summary)
{
    (void)summary;
    reports++;
}

unsigned checker_reports(void)
{
    return reports;
}

bool checker_found_planted(void)
{
    __msan_set_expect_umr(1);
    planted_leak();
    __msan_set_expect_umr(0); /* ends the program if there was no report */
    return true;
}

/* MemorySanitizer cannot see into libraries, so these pass the marks on for it. */
__typeof__(mpn_copyi) __wrap___gmpn_copyi;
void __wrap___gmpn_copyi(mp_ptr out, mp_srcptr a, mp_size_t size)
{
    memmove(out, a, (size_t)size * sizeof *out);
}

/* ECDSA's nonces come out of this. */
__typeof__(hmac_digest) __real_nettle_hmac_digest, __wrap_nettle_hmac_digest;
void __wrap_nettle_hmac_digest(const void *outer, const void *inner, void *state,
                               const struct nettle_hash *hash, size_t len, uint8_t *digest)
{
    __real_nettle_hmac_digest(outer, inner, state, hash, len, digest);
    CT_SECRET(digest, len);
}

/* ML-DSA's masks and challenges come out of this. */
__typeof__(sha3_permute) __real_nettle_sha3_permute, __wrap_nettle_sha3_permute;
void __wrap_nettle_sha3_permute(struct sha3_state *state)
{
    if (__msan_test_shadow(state, sizeof *state) >= 0)
        CT_SECRET(state, sizeof *state);
    __real_nettle_sha3_permute(state);
}

/*
 * MemorySanitizer moves no mark upward in a product, so the high half of one would come out clean
 * where only a coefficient's low bits are marked. Every factor passes through here first.
 */
__typeof__(mldsa_ntt_ifma) __real_mldsa_ntt_ifma, __wrap_mldsa_ntt_ifma;
void __wrap_mldsa_ntt_ifma(struct poly *out, const struct poly *in)
{
    if (__msan_test_shadow(in, sizeof *in) >= 0)
        CT_SECRET(in, sizeof *in);
    __real_mldsa_ntt_ifma(out, in);
}
#else
#include <valgrind/valgrind.h>

const char checker_backend[] = "gmp";
const bool checker_sees_libraries = true;

unsigned checker_reports(void)
{
    return VALGRIND_COUNT_ERRORS;
}

bool checker_found_planted(void)
{
    unsigned before = checker_reports();

    planted_leak();
    return checker_reports() > before;
}
#endif

void checker_plant(enum leak leak, struct bytes scratch)
{
    planted = leak;
    planted_in = scratch;
}

bool checker_finds_branch_on(uint8_t value)
{
    planted = LEAK_BRANCH;
    gathered = value;
    return checker_found_planted();
}

enum path checker_take_path(void)
{
    enum path taken = (enum path)paths;

    paths = 0;
    return taken;
}

/* A plain memset, so that MemorySanitizer too sees the marks go. */
void __wrap_sodium_memzero(void *data, size_t len);
void __wrap_sodium_memzero(void *data, size_t len)
{
    if (planted != LEAK_NONE && planted != LEAK_VERDICT &&
        (uintptr_t)data - (uintptr_t)planted_in.data < planted_in.len)
        for (size_t i = 0; i < len; i++)
            gathered ^= ((const uint8_t *)data)[i];
    memset(data, 0, len);
}

/* ML-DSA's test of a bound, at the far end of its arithmetic. */
__typeof__(poly_reaches) __real_poly_reaches, __wrap_poly_reaches;
bool __wrap_poly_reaches(const struct poly *poly, int32_t bound)
{
    bool reaches = __real_poly_reaches(poly, bound);

    if (planted == LEAK_VERDICT)
        gathered ^= reaches;
    return reaches;
}

/* Only vector functions are built to call these. */
void __cyg_profile_func_enter(void *function, void *caller);
void __cyg_profile_func_enter(void *function, void *caller)
{
    (void)function, (void)caller;
    paths |= PATH_VECTOR;
}

void __cyg_profile_func_exit(void *function, void *caller);
void __cyg_profile_func_exit(void *function, void *caller)
{
    (void)function, (void)caller;
}

/* Every portable look-up by a secret index goes through this. */
__typeof__(mpn_sec_tabselect) __real___gmpn_sec_tabselect, __wrap___gmpn_sec_tabselect;
void __wrap___gmpn_sec_tabselect(volatile mp_limb_t *out, volatile const mp_limb_t *table,
                                 mp_size_t size, mp_size_t entries, mp_size_t index)
{
    paths |= PATH_GMP;
    __real___gmpn_sec_tabselect(out, table, size, entries, index);
    if (!checker_sees_libraries)
        CT_SECRET((void *)out, (size_t)size * sizeof *out);
}

/*
 * Every modular operation ends in an addition or subtraction of the modulus, `b`, and there the
 * marks that a checker lost inside GMP are put back. valgrind loses only those of some carries.
 */
static mp_limb_t keep_marks(mp_limb_t carry, mp_ptr out, mp_srcptr b, mp_size_t size)
{
#if defined(SEALWAX_CT_MSAN)
    if (__msan_test_shadow(b, (size_t)size * sizeof *b) >= 0)
        CT_SECRET(out, (size_t)size * sizeof *out);
#else
    (void)b;
#endif
    volatile mp_limb_t copy = out[size - 1];

    return carry ^ (~ct_is_zero(out[size - 1] ^ copy) & 1);
}

#define WRAP_CARRY(name)                                                                           \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    mp_limb_t __wrap_##name(mp_ptr out, mp_srcptr a, mp_srcptr b, mp_size_t size)                  \
    {                                                                                              \
        mp_limb_t carry = __real_##name(out, a, b, size);                                          \
        return keep_marks(carry, out, b, size);                                                    \
    }

#define WRAP_CONDITIONAL_CARRY(name)                                                               \
    __typeof__(name) __real_##name, __wrap_##name;                                                 \
    mp_limb_t __wrap_##name(mp_limb_t wanted, mp_ptr out, mp_srcptr a, mp_srcptr b,                \
                            mp_size_t size)                                                        \
    {                                                                                              \
        mp_limb_t carry = __real_##name(wanted, out, a, b, size);                                  \
        return keep_marks(carry, out, b, size);                                                    \
    }

WRAP_CARRY(__gmpn_add_n)
WRAP_CARRY(__gmpn_sub_n)
WRAP_CONDITIONAL_CARRY(__gmpn_cnd_add_n)
WRAP_CONDITIONAL_CARRY(__gmpn_cnd_sub_n)
