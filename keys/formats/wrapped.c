#include "keys/formats/wrapped.h"

#include "core/wrap/unwrap.h"
#include "keys/formats/container.h"

enum status key_import_wrapped(struct imported_key *out, struct bytes ciphertext,
                               const struct key_material *recipient, const struct hash *hash,
                               struct workspace *workspace, struct problem *problem)
{
    const struct wrapped_key wrapped = { recipient->public_key, recipient->private_key, hash,
                                         ciphertext };
    struct secret *file;
    enum status st;

    *out = (struct imported_key){ 0 };
    if (ciphertext.len > WRAPPED_KEY_MAX)
        return FAIL(problem, ST_BAD_REQUEST, "a wrapped key has at most %zu bytes",
                    WRAPPED_KEY_MAX);
    if ((file = secret_new(ciphertext.len, problem)) == NULL)
        return problem->status;
    st = rsa_aes_unwrap(workspace, file->data, &file->len, &wrapped);
    if (st == ST_MALFORMED)
        st = FAIL(problem, st,
                  "the ciphertext does not unwrap: it must be a 32-byte AES key under RSA-OAEP, "
                  "with the current wrapping key and the stated hash, then the key under AES-KWP");
    else if (st != ST_OK)
        st = FAIL(problem, st, "could not use the wrapping key (%s)", status_code(st));
    else if (!container_pkcs8.recognises(secret_bytes(file)))
        st = FAIL(problem, ST_MALFORMED,
                  "the wrapped key must be PKCS#8 DER; convert it with: openssl pkcs8 -topk8 "
                  "-nocrypt -outform DER");
    else
        st = key_import(out, secret_bytes(file), bytes_of(NULL, 0), workspace, problem);
    secret_free(file);
    return st;
}
