/* A curve made ready for arithmetic, and its points as SEC 1 encodes them. */
#pragma once

#include "core/base/status.h"
#include "core/ec/curve.h"
#include "core/ec/field.h"

/* Any point but infinity. Coordinates are plain unless a function says otherwise. */
struct ec_affine {
    struct ec_number x, y;
};

struct ec_group {
    const struct ec_curve *curve;
    struct ec_field p, n;
    struct ec_number b; /* in Montgomery form */
    struct ec_affine generator;
};

/*
 * The first call for a curve builds its constants and the tables of every usable back end, in
 * static memory that is untouched until then; later calls only look them up. The caller must keep
 * calls from overlapping. The result never changes, and any thread may use it.
 */
const struct ec_group *ec_group_prepare(const struct ec_curve *curve);

/* A mask: whether coordinates below p satisfy the curve's equation. Constant time. */
mp_limb_t ec_is_on_curve(const struct ec_group *group, const struct ec_affine *point);

/*
 * SEC 1, 2.3.4 and 3.2.2: reads a public point, compressed or not, and validates it in full (with a
 * prime count of points, each one on the curve has order n). Fails with ST_BAD_KEY.
 */
MUST_CHECK enum status ec_point_read(const struct ec_group *group, struct ec_affine *out,
                                     struct bytes encoded);

/* The first byte of an encoded point. The lowest bit of the other two is that of y. */
enum {
    EC_POINT_COMPRESSED = 2,
    EC_POINT_UNCOMPRESSED = 4,
    EC_POINT_HYBRID = 6,
};

static inline size_t ec_point_size(const struct ec_curve *curve)
{
    return 1 + 2 * curve->size;
}

/* Uncompressed, in ec_point_size bytes. */
void ec_point_write(const struct ec_group *group, uint8_t *out, const struct ec_affine *point);
