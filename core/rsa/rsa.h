/* RSA signatures. A job's keys are struct rsa_public_key and struct rsa_private_key. */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"

#define PKCS1_FRAME_MIN 11 /* what PKCS#1 v1.5 adds at least: three fixed bytes and eight of ff */

sig_function rsa_sign;
sig_function rsa_verify;

static inline bool padding_recovers(enum padding padding)
{
    return padding == PADDING_ISO9796_2 || padding == PADDING_ISO9796_2_DS1;
}

/* The longest salt that these options leave room for; negative if not even an empty one fits. */
int rsa_salt_max(const struct rsa_public_key *key, const struct sig_options *options);
