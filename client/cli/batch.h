/* Sends items to sign in as few requests as the daemon and the token's rate allow. */
#pragma once

#include "client/cli/command.h"

#define BATCH_MAX 1000

/* Start from { 0 }. What it learns holds for the whole run. */
struct batch_size {
    size_t refused;  /* the smallest that was turned away */
    size_t accepted; /* the largest that was not */
};

/*
 * Signs the first few of `items` with the run's key and members, takes them off that array, and
 * gives one result for each. Free the reply in every case.
 */
MUST_CHECK enum status batch_sign_some(struct run *run, struct batch_size *size, json_t *items,
                                       struct reply *reply);
