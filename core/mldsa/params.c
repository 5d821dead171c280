#include "core/mldsa/params.h"

const struct mldsa_params mldsa_sets[MLDSA_SET_COUNT] = {
    { .variant = 44,
      .name = "ML-DSA-44",
      .k = 4,
      .l = 4,
      .eta = 2,
      .beta = 78,
      .gamma1 = 1 << 17,
      .gamma2 = (MLDSA_Q - 1) / 88,
      .tau = 39,
      .omega = 80,
      .challenge_size = 32,
      .eta_bits = 3,
      .z_bits = 18,
      .w1_bits = 6,
      .public_size = 1312,
      .private_size = 2560,
      .signature_size = 2420 },
    { .variant = 65,
      .name = "ML-DSA-65",
      .k = 6,
      .l = 5,
      .eta = 4,
      .beta = 196,
      .gamma1 = 1 << 19,
      .gamma2 = (MLDSA_Q - 1) / 32,
      .tau = 49,
      .omega = 55,
      .challenge_size = 48,
      .eta_bits = 4,
      .z_bits = 20,
      .w1_bits = 4,
      .public_size = 1952,
      .private_size = 4032,
      .signature_size = 3309 },
    { .variant = 87,
      .name = "ML-DSA-87",
      .k = 8,
      .l = 7,
      .eta = 2,
      .beta = 120,
      .gamma1 = 1 << 19,
      .gamma2 = (MLDSA_Q - 1) / 32,
      .tau = 60,
      .omega = 75,
      .challenge_size = 64,
      .eta_bits = 3,
      .z_bits = 20,
      .w1_bits = 4,
      .public_size = 2592,
      .private_size = 4896,
      .signature_size = 4627 },
};

const struct mldsa_params *mldsa_set_by_variant(unsigned variant)
{
    for (size_t i = 0; i < MLDSA_SET_COUNT; i++)
        if (mldsa_sets[i].variant == variant)
            return &mldsa_sets[i];
    return NULL;
}
