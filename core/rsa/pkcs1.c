/* EMSA-PKCS1-v1_5 (RFC 8017, 9.2): 00 01 ff...ff 00 DigestInfo. */
#include "core/rsa/padding.h"
#include "core/rsa/rsa.h"

enum der_tag {
    TAG_OCTET_STRING = 0x04,
    TAG_NULL = 0x05,
    TAG_OID = 0x06,
    TAG_SEQUENCE = 0x30,
};

/* Five elements, each short enough for a header of two bytes. */
static size_t digest_info_size(const struct hash *hash)
{
    return 10 + hash->oid.len + hash->size;
}

static uint8_t *put_header(uint8_t *out, enum der_tag tag, size_t len)
{
    out[0] = (uint8_t)tag;
    out[1] = (uint8_t)len;
    return out + 2;
}

/* SEQUENCE { SEQUENCE { algorithm, NULL }, digest } */
static void put_digest_info(uint8_t *out, const struct hash *hash, const uint8_t *digest)
{
    out = put_header(out, TAG_SEQUENCE, digest_info_size(hash) - 2);
    out = put_header(out, TAG_SEQUENCE, hash->oid.len + 4);
    out = put_header(out, TAG_OID, hash->oid.len);
    memcpy(out, hash->oid.data, hash->oid.len);
    out = put_header(out + hash->oid.len, TAG_NULL, 0);
    out = put_header(out, TAG_OCTET_STRING, hash->size);
    memcpy(out, digest, hash->size);
}

static int pkcs1_salt_max(const struct rsa_public_key *key, const struct sig_options *options)
{
    return key->size >= PKCS1_FRAME_MIN + digest_info_size(options->hash) ? 0 : -1;
}

static void pkcs1_encode(const struct rsa_public_key *key, struct sig_job *job, struct bytes salt,
                         uint8_t *block)
{
    bool bare = job->options.hash == &hash_none;
    size_t info_at = key->size - (bare ? job->input.len : digest_info_size(job->options.hash));

    (void)salt;
    block[0] = 0x00;
    block[1] = 0x01;
    memset(block + 2, 0xff, info_at - 3);
    block[info_at - 1] = 0x00;
    if (bare)
        memcpy(block + info_at, job->input.data, job->input.len);
    else
        put_digest_info(block + info_at, job->options.hash, job->input.data);
}

/* Encodes and compares (8.2.2): a parser's leniency is what lets signatures be forged. */
static bool pkcs1_matches(const struct rsa_public_key *key, struct sig_job *job, int salt_length,
                          uint8_t *block, uint8_t *spare)
{
    (void)salt_length;
    pkcs1_encode(key, job, bytes_of(NULL, 0), spare);
    return memcmp(block, spare, key->size) == 0;
}

const struct rsa_padding rsa_padding_pkcs1 = {
    .signs_digest = true,
    .salt_max = pkcs1_salt_max,
    .encode = pkcs1_encode,
    .matches = pkcs1_matches,
};
