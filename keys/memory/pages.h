/* Whole pages from the system: locked, out of dumps and forks, and between two guard pages. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/problem.h"

#define RAISE_LIMIT                                                                                \
    "raise the limit with `ulimit -l`, LimitMEMLOCK= in a systemd unit, or `--ulimit memlock` "    \
    "for a container"

struct pages {
    uint8_t *base;
    size_t size;
    size_t slack; /* the part of `size` that only a sanitizer needs, which counts as not locked */
};

size_t pages_round_up(size_t size);

/* At least size + slack zeroed bytes. Slack is 0 in ordinary builds. */
MUST_CHECK enum status pages_map(struct pages *out, size_t size, size_t slack,
                                 struct problem *problem);

/* Wipes them and gives them back. Takes pages that are { 0 }. */
void pages_unmap(struct pages pages);

#if defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SEALWAX_ASAN
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) || defined(SEALWAX_ASAN)
#include <sanitizer/asan_interface.h>
#define MARK_UNUSED(data, len) ASAN_POISON_MEMORY_REGION(data, len)
#define MARK_USED(data, len) ASAN_UNPOISON_MEMORY_REGION(data, len)
#else
#define MARK_UNUSED(data, len) ((void)(data), (void)(len))
#define MARK_USED(data, len) ((void)(data), (void)(len))
#endif
