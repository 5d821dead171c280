/* ECParameters (RFC 5480, 2.1.1; SEC 1, C.2): how a key file says which curve it means. */
#pragma once

#include "core/base/problem.h"
#include "core/ec/curve.h"

/*
 * The variant of the curve that a DER element names or spells out. Anything else gets a number that
 * is no curve's and is not 0, from which ec_parameters_curve can say what was wrong.
 */
unsigned ec_parameters_variant(struct bytes element);

/* The curve, or NULL with a problem that names what the key has instead. */
const struct ec_curve *ec_parameters_curve(unsigned variant, struct problem *problem);
