/* valgrind or MemorySanitizer, whichever this build is for, and the probes that go with it. */
#pragma once

#include "core/base/bytes.h"

/* What ran: GMP's table look-ups, which every portable kernel uses, or vector functions. */
enum path {
    PATH_OTHER = 0, /* a library's own, or plain C */
    PATH_GMP = 1,
    PATH_VECTOR = 2,
    PATH_MIXED = PATH_GMP | PATH_VECTOR,
};

extern const char checker_backend[]; /* the one that this checker can judge */
extern const bool checker_sees_libraries;

/* The count, so far, of branches and addresses that depended on marked bytes. */
unsigned checker_reports(void);

/* The path taken since the last call. */
enum path checker_take_path(void);

enum leak {
    LEAK_NONE,
    LEAK_BRANCH,
    LEAK_ADDRESS,
    LEAK_VERDICT, /* a branch on ML-DSA's rejections, before they are made public */
};

/* The second leaks what signatures have left in the scratch, and wiped, since the first. */
void checker_plant(enum leak leak, struct bytes scratch);
bool checker_found_planted(void);

/* Plants a branch on the lowest bit of a value. */
bool checker_finds_branch_on(uint8_t value);
