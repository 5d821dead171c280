/* The password-based encryption of PKCS#8 and PKCS#12 files, and of traditional PEM. */
#pragma once

#include "keys/formats/reading.h"

/* One try at a file. `wide` is the password as PKCS#12's own key derivation takes it. */
typedef enum status pbe_attempt(struct key_reading *reading, struct bytes content,
                                struct bytes wide);

/* Writers disagree on `wide` for a password that is empty or not ASCII: this tries each form. */
MUST_CHECK enum status pbe_try_password(struct key_reading *reading, struct bytes content,
                                        pbe_attempt *attempt);

/* Takes an AlgorithmIdentifier and an OCTET STRING under `tag` off `in`, and decrypts a SEQUENCE.
 */
MUST_CHECK enum status pbe_decrypt(struct key_reading *reading, struct bytes in, uint8_t tag,
                                   struct bytes wide, struct bytes *out);

/* Reads an EncryptedPrivateKeyInfo (RFC 5958, section 3). */
MUST_CHECK enum status pbe_read_pkcs8(struct key_reading *reading, struct bytes content,
                                      struct bytes wide);

/* Decrypts the body of a PEM block, from just after its "Proc-Type:". */
MUST_CHECK enum status pbe_decrypt_pem(struct key_reading *reading, struct bytes body,
                                       struct bytes *out);
