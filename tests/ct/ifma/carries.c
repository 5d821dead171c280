#include "tests/ct/ifma/carries.h"

#include "core/base/ct.h"
#include "core/bignum/ifma/lanes.h"
#include "tests/ct/checker.h"

/* As in any carried number, the bits above the limb's own are not marked. */
static lanes secret_limb(void)
{
    lanes word = lanes_all(1);

    CT_SECRET(&word, sizeof word);
    return lanes_limb_of(word);
}

static bool carry_is_seen(lanes sum)
{
    return checker_finds_branch_on((uint8_t)lanes_carry_of(sum)[0]);
}

bool carries_keep_marks(void)
{
    const lanes full = lanes_all(LIMB52_MASK);
    lanes a = secret_limb(), b = secret_limb();

    return carry_is_seen(lanes_add(a, b)) && carry_is_seen(lanes_sub(a, b)) &&
           carry_is_seen(lanes_add_low(full, a, b)) && carry_is_seen(lanes_add_high(full, a, b)) &&
           checker_finds_branch_on(_mm512_cmpgt_epu64_mask(lanes_add(a, b), full));
}
