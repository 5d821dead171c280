#include "core/ec/ifma/p384.h"

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_p384 = { prepare, base_multiply, verify };
