/*
 * What a back end supplies for elliptic curves: the point arithmetic, over 1 to JOBS_MAX operations
 * on one curve. Numbers are plain. Arithmetic modulo n and the fault check are in raw.c.
 */
#pragma once

#include "core/backend.h"
#include "core/ec/group.h"

struct ec_base_op {
    struct ec_number scalar; /* secret; 1 to n - 1 */
    struct ec_affine point;  /* out: scalar G */
};

/* All of it is public. */
struct ec_verify_op {
    struct ec_number u1, u2; /* below n; u1 may be zero */
    const struct ec_affine *q;
    struct ec_number x[2]; /* below p; they may be equal */
    bool matches;          /* out: u1 G + u2 Q is not infinity, and its x is one of the two */
};

struct ec_backend {
    /* Builds the curve's tables. Called once for each curve, before the other two. */
    void (*prepare)(const struct ec_group *group);

    /* Constant time. */
    enum status (*base_multiply)(struct workspace *workspace, const struct ec_group *group,
                                 struct ec_base_op ops[], size_t count);

    enum status (*verify)(struct workspace *workspace, const struct ec_group *group,
                          struct ec_verify_op ops[], size_t count);
};

extern const struct ec_backend ec_backend_gmp;
extern const struct ec_backend ec_backend_ifma; /* x86-64 only */
