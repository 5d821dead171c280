#include "core/ec/ifma/secp256k1.h"

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_secp256k1 = { prepare, base_multiply, verify };
