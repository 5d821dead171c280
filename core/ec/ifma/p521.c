#include "core/ec/ifma/p521.h"

#include "core/ec/ifma/curves.h"
#include "core/ec/ifma/verify.h"

const struct ec_backend ec_lanes_p521 = { prepare, base_multiply, verify };
