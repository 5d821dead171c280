/* The vector code is compiled once for each curve, whose header sets the constants. */
#pragma once

#include "core/ec/backend.h"

extern const struct ec_backend ec_lanes_p256, ec_lanes_p384, ec_lanes_p521, ec_lanes_secp256k1;
