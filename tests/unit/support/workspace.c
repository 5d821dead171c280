#include "tests/unit/support/workspace.h"

#include <criterion/criterion.h>
#include <sodium.h>
#include <stdlib.h>

struct owned_workspace {
    struct workspace workspace;
    struct seeded_rng seeded;
    _Alignas(SCRATCH_ALIGNMENT) uint8_t scratch[SCRATCH_SIZE]; /* last, so ASan sees an overrun */
};

struct workspace *workspace_new(const struct backend *backend, uint64_t seed)
{
    struct owned_workspace *owned = aligned_alloc(SCRATCH_ALIGNMENT, sizeof *owned);

    cr_assert_not_null(owned);
    cr_assert(sodium_init() >= 0);
    memset(owned, 0, sizeof *owned);
    owned->seeded.seed = seed;
    owned->workspace = (struct workspace){
        .backend = backend,
        .rng = rng_seeded(&owned->seeded),
        .scratch = { .base = owned->scratch, .size = sizeof owned->scratch },
    };
    return &owned->workspace;
}

void workspace_free(struct workspace *workspace)
{
    struct owned_workspace *owned = (struct owned_workspace *)workspace;

    cr_expect_eq(workspace->scratch.used, 0, "scratch was not given back");
    cr_expect(sodium_is_zero(owned->scratch, sizeof owned->scratch), "scratch was not wiped");
    free(owned);
}
