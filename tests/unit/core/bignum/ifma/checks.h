/* Checks that contain vector instructions. Only call them where the ifma back end is usable. */
#pragma once

#include <stddef.h>

void check_lane_arithmetic(size_t bits);
void check_lane_powers(size_t bits);
