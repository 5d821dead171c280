#include "core/backend.h"

#include "core/ec/backend.h"
#include "core/mldsa/backend.h"
#include "core/rsa/backend.h"

static bool always_usable(void)
{
    return true;
}

const struct backend backend_gmp = {
    .name = "gmp",
    .usable = always_usable,
    .rsa = &rsa_backend_gmp,
    .ec = &ec_backend_gmp,
    .mldsa = &mldsa_backend_portable,
};

#if defined(__x86_64__)
/* The compiler's run-time library reads CPUID, and XCR0 for whether the system saves AVX-512 state.
 */
static bool ifma_usable(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
           __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512ifma");
}

static const struct backend backend_ifma = {
    .name = "ifma",
    .usable = ifma_usable,
    .rsa = &rsa_backend_ifma,
    .ec = &ec_backend_ifma,
    .mldsa = &mldsa_backend_ifma,
};
#else
static bool never_usable(void)
{
    return false;
}

static const struct backend backend_ifma = {
    .name = "ifma",
    .usable = never_usable,
};
#endif

const struct backend *const backends[] = { &backend_ifma, &backend_gmp, NULL };

const struct backend *backend_find(const char *name)
{
    for (const struct backend *const *backend = backends; *backend; backend++) {
        if (strcmp((*backend)->name, name) == 0)
            return *backend;
    }
    return NULL;
}

const struct backend *backend_fastest(void)
{
    for (const struct backend *const *backend = backends; *backend; backend++) {
        if ((*backend)->usable())
            return *backend;
    }
    return &backend_gmp;
}
