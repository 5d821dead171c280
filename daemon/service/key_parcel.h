/* Importing keys that arrive wrapped, or as a public key. All of this belongs on LANE_KEYS. */
#pragma once

#include "daemon/service/call.h"
#include "keys/formats/import.h"

struct key_parcel {
    const struct hash *hash; /* of OAEP; NULL if the contents are a public key's file */
    struct bytes contents;
};

/* Made, and recorded, at its first use. Release it with key_release. */
MUST_CHECK enum status key_parcel_wrapping_key(struct call *call, const struct key **out);

/* For a caller who is authorised. Free the result with key_der_free(&out->der). */
MUST_CHECK enum status key_parcel_open(struct call *call, struct imported_key *out,
                                       const struct key_parcel *parcel);
