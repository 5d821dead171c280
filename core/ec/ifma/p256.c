#include "core/ec/ifma/p256.h"

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_p256 = { prepare, base_multiply, verify };
