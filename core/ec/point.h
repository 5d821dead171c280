/* The group law, for the portable back end. Coordinates are in Montgomery form, affine ones too. */
#pragma once

#include "core/ec/group.h"

/* The point (x / z, y / z). Infinity has z = 0. */
struct ec_point {
    struct ec_number x, y, z;
};

void point_set_infinity(const struct ec_group *group, struct ec_point *out);
void point_from_plain(const struct ec_group *group, struct ec_point *out,
                      const struct ec_affine *plain);

/* The way back, in place, from x, y and 1 / z: so points can share an inversion. */
void point_to_plain(const struct ec_group *group, struct ec_affine *point,
                    const struct ec_number *z_inverse);

/* Complete (right for equal points, opposite ones and infinity), and constant time. */
void point_add(const struct ec_group *group, struct ec_point *out, const struct ec_point *a,
               const struct ec_point *b);
void point_add_affine(const struct ec_group *group, struct ec_point *out, const struct ec_point *a,
                      const struct ec_affine *b);

/* Doubles a PUBLIC point so many times, faster than adding would. */
void point_double_public(const struct ec_group *group, struct ec_point *point, unsigned times);
