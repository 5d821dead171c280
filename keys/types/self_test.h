/* Known-answer tests of a back end, for every type of key, before it is trusted with real ones. */
#pragma once

#include "core/backend.h"
#include "core/base/problem.h"

/* On a locked thread. ST_FAULT, naming the key type, if an answer is wrong. */
MUST_CHECK enum status self_test_run(struct workspace *workspace, struct problem *problem);
