/* Put before core/backend.c, so that it finds every feature that the ifma back end needs. */
#pragma once

#define __builtin_cpu_supports(feature) (sizeof(feature) > 1)
