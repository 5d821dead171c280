/* One signature or verification, from its mechanism and data to the daemon's answer. */
#pragma once

#include "client/pkcs11/mechanism.h"

struct operation {
    const struct mechanism *mechanism; /* NULL while none is active */
    struct key_facts key;
    const struct hash *hash; /* NULL until the data tells, and for EdDSA */
    CK_ULONG salt_length;
    bool in_parts;
    struct hash_state state; /* if the mechanism hashes */
    struct buffer data;      /* if not */
};

MUST_CHECK CK_RV operation_begin(struct operation *operation, const CK_MECHANISM *mechanism,
                                 const struct key_facts *key);
MUST_CHECK CK_RV operation_add(struct operation *operation, struct bytes data);

/* These ask the daemon. The signature has key.signature_size bytes. */
MUST_CHECK CK_RV operation_sign(struct operation *operation, uint8_t *signature);
MUST_CHECK CK_RV operation_verify(struct operation *operation, const uint8_t *signature);

void operation_end(struct operation *operation);
