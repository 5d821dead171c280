/* ML-DSA's mu (FIPS 204) stands for a file as a digest does, but under one public key only. */
#pragma once

#include <jansson.h>

#include "client/cli/input.h"

/*
 * Reads the input once. For `count` of the versions from `first` on, each with its number and its
 * public key's hash `tr`, appends {"mu", "version"} to `items`.
 */
MUST_CHECK enum status mu_read(json_t *items, const json_t *versions, size_t first, size_t count,
                               struct bytes context, struct input *input, struct problem *problem);
