#include "daemon/service/rate.h"

#include "daemon/process/clock.h"

static int64_t price(const struct rate *rate, uint32_t count)
{
    return count * NANOS_PER_SECOND / rate->per_second;
}

int64_t rate_spend(struct rate *rate, uint32_t count, int64_t now)
{
    if (rate->per_second == 0)
        return 0;
    int64_t paid_until = atomic_load(&rate->paid_until);
    for (;;) {
        int64_t next = (paid_until > now ? paid_until : now) + price(rate, count);
        int64_t wait = next - now - price(rate, rate->burst);

        if (wait > 0)
            return wait;
        if (atomic_compare_exchange_weak(&rate->paid_until, &paid_until, next))
            return 0;
    }
}

void rate_refund(struct rate *rate, uint32_t count)
{
    if (rate->per_second != 0)
        atomic_fetch_sub(&rate->paid_until, price(rate, count));
}
