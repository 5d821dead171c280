#include "tests/unit/support/rng.h"

#include <criterion/criterion.h>
#include <sodium.h>

static enum status fill_seeded(void *state, uint8_t *out, size_t len)
{
    struct seeded_rng *seeded = state;
    uint8_t key[randombytes_SEEDBYTES] = { 0 };

    for (size_t i = 0; i < 8; i++) {
        key[i] = (uint8_t)(seeded->seed >> 8 * i);
        key[8 + i] = (uint8_t)(seeded->calls >> 8 * i);
    }
    seeded->calls++;
    if (len != 0)
        randombytes_buf_deterministic(out, len, key);
    return ST_OK;
}

struct rng rng_seeded(struct seeded_rng *state)
{
    return (struct rng){ fill_seeded, state };
}

static enum status fill_scripted(void *state, uint8_t *out, size_t len)
{
    struct scripted_rng *scripted = state;
    size_t taken = len < scripted->script.len ? len : scripted->script.len;

    if (taken != 0) {
        memcpy(out, scripted->script.data, taken);
        scripted->script = bytes_of(scripted->script.data + taken, scripted->script.len - taken);
    }
    return taken == len ? ST_OK : rng_fill(&scripted->then, out + taken, len - taken);
}

struct rng rng_scripted(struct scripted_rng *state)
{
    return (struct rng){ fill_scripted, state };
}

static enum status fill_failing(void *state, uint8_t *out, size_t len)
{
    (void)state;
    memset(out, 0, len);
    return ST_SYSTEM;
}

const struct rng rng_failing = { .fill = fill_failing };

void random_fill(const struct rng *rng, void *out, size_t len)
{
    if (rng_fill(rng, out, len) != ST_OK)
        cr_assert(false, "the generator failed");
}

size_t random_below(const struct rng *rng, size_t bound)
{
    uint64_t value = 0;

    random_fill(rng, &value, sizeof value);
    return value % bound;
}
