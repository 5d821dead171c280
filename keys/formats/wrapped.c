#include "keys/formats/wrapped.h"

#include "core/der/der.h"
#include "core/wrap/unwrap.h"
#include "keys/formats/container.h"

#define ED25519_SEED_SIZE 32

static bool is_ed25519_as_a_curve(struct bytes algorithm)
{
    static const struct bytes ec_public_key = DER_LITERAL("\x2a\x86\x48\xce\x3d\x02\x01");
    static const struct bytes draft_name = DER_LITERAL("\x2b\x06\x01\x04\x01\xda\x47\x0f\x01");
    static const struct bytes standard_name = DER_LITERAL("\x2b\x65\x70");
    struct bytes oid;

    return der_read(&algorithm, DER_OID, &oid) && bytes_equal(oid, ec_public_key) &&
           der_read_whole(algorithm, DER_OID, &oid) &&
           (bytes_equal(oid, draft_name) || bytes_equal(oid, standard_name));
}

/*
 * NSS wraps an Ed25519 seed as the scalar of an EC key (RFC 5915). Rewrites such a file in the form
 * of RFC 8410, section 7, which is shorter. Any other file stays as it is.
 */
static void rewrite_nss_ed25519(struct secret *file)
{
    static const struct bytes head =
        DER_LITERAL("\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20");
    struct bytes in;
    struct bytes part;
    uint32_t version = 0;

    if (!der_read_whole(secret_bytes(file), DER_SEQUENCE, &in) || !der_read_uint32(&in, &version) ||
        version != 0 || !der_read(&in, DER_SEQUENCE, &part) || !is_ed25519_as_a_curve(part) ||
        !der_read(&in, DER_OCTET_STRING, &part) || !der_read_whole(part, DER_SEQUENCE, &in) ||
        !der_read_uint32(&in, &version) || version != 1 ||
        !der_read(&in, DER_OCTET_STRING, &part) || part.len != ED25519_SEED_SIZE)
        return;
    memmove(file->data + head.len, part.data, part.len);
    memcpy(file->data, head.data, head.len);
    file->len = head.len + part.len;
}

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
    if (st == ST_OK)
        rewrite_nss_ed25519(file);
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
