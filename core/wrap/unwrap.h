/*
 * Opening a wrapped key, as PKCS#11's CKM_RSA_AES_KEY_WRAP makes it: a fresh AES-256 key under
 * RSA-OAEP, followed by the key itself under AES-KWP. Timing depends on the input's length alone.
 */
#pragma once

#include "core/job.h"
#include "core/rsa/key.h"
#include "core/wrap/aes.h"

/*
 * EME-OAEP decoding (RFC 8017, 7.1.2) with an empty label, of a message that must have
 * AES_KEY_BYTES. Unmasks the block in place, so that it ends with the message. Returns a SECRET
 * mask: all ones if the block is well formed. `len` is at least 2 * hash->size + 2 + AES_KEY_BYTES.
 */
MUST_CHECK uint64_t oaep_decode(const struct hash *hash, uint8_t *block, size_t len);

/*
 * RFC 5649, 4.2. `wrapped` has a multiple of 8 bytes, at least 16, and `out` room for 8 fewer.
 * Returns a SECRET mask: all ones if it is authentic. *out_len is secret too.
 */
MUST_CHECK uint64_t kwp_unwrap(const uint8_t key[static AES_KEY_BYTES], uint8_t *out,
                               uint64_t *out_len, struct bytes wrapped);

struct wrapped_key {
    const struct rsa_public_key *public_key;
    const struct rsa_private_key *private_key;
    const struct hash *hash; /* of OAEP and its MGF1 */
    struct bytes ciphertext;
};

/*
 * `out` has room for the ciphertext, and is zeroed on failure. Whatever is wrong with the
 * ciphertext, the status is ST_MALFORMED: telling OAEP's failures apart would decrypt others
 * (Manger, 2001).
 */
MUST_CHECK enum status rsa_aes_unwrap(struct workspace *workspace, uint8_t *out, size_t *out_len,
                                      const struct wrapped_key *wrapped);
