/* Checks that contain vector instructions. Only call them where the ifma back end is usable. */
#pragma once

#include <gmp.h>
#include <stddef.h>

/* Below 4n: next to a multiple of n, or with long runs of ones and zeros. */
void draw_operand(gmp_randstate_t random, mpz_t out, const mpz_t n);

void check_lane_arithmetic(size_t bits);
void check_lane_powers(size_t bits);
void check_spread_arithmetic(size_t bits);
