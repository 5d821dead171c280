#include "keys/memory/pages.h"

#include <errno.h>
#include <sodium.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "keys/memory/locked.h"

static atomic_size_t locked_total;

static size_t page_size(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

size_t pages_round_up(size_t size)
{
    size_t page = page_size();

    return (size + page - 1) / page * page;
}

/*
 * CAP_IPC_LOCK lifts the limit, but not inside a user namespace, where it still shows as held.
 * So ask the kernel: an inaccessible mapping is checked against the limit yet takes no memory.
 */
static bool may_exceed(size_t limit)
{
    size_t size = limit + page_size();
    void *probe = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);

    return probe != MAP_FAILED && munmap(probe, size) == 0;
}

static size_t soft_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_MEMLOCK, &limit) != 0 || limit.rlim_cur > SIZE_MAX / 2)
        return SIZE_MAX;
    return limit.rlim_cur;
}

size_t locked_bytes(void)
{
    return atomic_load(&locked_total);
}

size_t locked_room(void)
{
    size_t limit = soft_limit();
    size_t used = locked_bytes();

    if (limit == SIZE_MAX || may_exceed(limit))
        return SIZE_MAX;
    return limit > used ? limit - used : 0;
}

static bool lock(const struct pages *pages)
{
#if defined(SEALWAX_SANITIZED) /* sanitizers make mlock do nothing, so apply its limit here */
    if (pages->size - pages->slack > locked_room())
        return false;
#endif
    return mlock(pages->base, pages->size - pages->slack) == 0;
}

static enum status prepare(const struct pages *pages, struct problem *problem)
{
    if (mprotect(pages->base, pages->size, PROT_READ | PROT_WRITE) != 0)
        return FAIL_NO_MEMORY(problem);
    if (madvise(pages->base, pages->size, MADV_DONTDUMP) != 0 ||
        madvise(pages->base, pages->size, MADV_DONTFORK) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot keep memory out of dumps and child processes: %s",
                    strerror(errno));
    if (!lock(pages))
        return FAIL(
            problem, ST_NO_LOCKED_MEMORY,
            "cannot lock %zu KiB more memory, with %zu KiB locked and a limit of %zu KiB; %s",
            (pages->size - pages->slack) / 1024, locked_bytes() / 1024, soft_limit() / 1024,
            RAISE_LIMIT);
    return ST_OK;
}

static void unmap_with_guards(struct pages pages)
{
    if (munmap(pages.base - page_size(), pages.size + 2 * page_size()) != 0)
        abort(); /* our record of the mapping is corrupt */
}

enum status pages_map(struct pages *out, size_t size, size_t slack, struct problem *problem)
{
    struct pages pages = { .size = pages_round_up(size) + slack, .slack = slack };
    uint8_t *guarded;
    enum status st;

    if (size > SIZE_MAX / 2)
        return FAIL_NO_MEMORY(problem);
    guarded =
        mmap(NULL, pages.size + 2 * page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (guarded == MAP_FAILED)
        return FAIL_NO_MEMORY(problem);
    pages.base = guarded + page_size();
    if ((st = prepare(&pages, problem)) != ST_OK) {
        unmap_with_guards(pages);
        return st;
    }
    atomic_fetch_add(&locked_total, pages.size - pages.slack);
    *out = pages;
    return ST_OK;
}

void pages_unmap(struct pages pages)
{
    if (pages.base == NULL)
        return;
    MARK_USED(pages.base, pages.size);
    sodium_memzero(pages.base, pages.size);
    unmap_with_guards(pages);
    atomic_fetch_sub(&locked_total, pages.size - pages.slack);
}

enum status locked_protect_process(struct problem *problem)
{
    struct rlimit limit;

    if (prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) != 0)
        return FAIL(problem, ST_SYSTEM, "cannot forbid dumps and tracing: %s", strerror(errno));

    /* Only when needed: a service manager that has set both limits may forbid the call. */
    if (getrlimit(RLIMIT_MEMLOCK, &limit) == 0 && limit.rlim_cur < limit.rlim_max) {
        limit.rlim_cur = limit.rlim_max;
        if (setrlimit(RLIMIT_MEMLOCK, &limit) != 0)
            return FAIL(problem, ST_SYSTEM, "cannot raise the limit on locked memory: %s",
                        strerror(errno));
    }
    return ST_OK;
}
