#include <criterion/criterion.h>
#include <sodium.h>

#include "core/base/scratch.h"

Test(scratch, is_an_aligned_stack_that_wipes_what_it_gets_back)
{
    _Alignas(SCRATCH_ALIGNMENT) uint8_t memory[3 * SCRATCH_ALIGNMENT + 10] = { 0 };
    struct scratch scratch = { .base = memory, .size = sizeof memory };

    cr_assert_eq(scratch_take(&scratch, 1), memory);
    size_t mark = scratch.used;
    cr_expect_null(scratch_take(&scratch, 2 * SCRATCH_ALIGNMENT + 1));
    cr_expect_null(scratch_take(&scratch, SIZE_MAX));
    cr_assert_eq(scratch_take(&scratch, SCRATCH_ALIGNMENT + 1), memory + SCRATCH_ALIGNMENT);
    cr_expect_null(scratch_take(&scratch, 1));

    memset(memory, 0xff, scratch.used);
    scratch_release(&scratch, mark);
    cr_expect_eq(scratch.used, mark);
    cr_expect_eq(memory[mark - 1], 0xff);
    cr_expect(sodium_is_zero(memory + mark, sizeof memory - mark));
}
